#include "server/transport/pty_directory.hpp"

#include <tuple>
#include <unordered_map>

#include <boost/asio/io_context.hpp>
#include <boost/asio/posix/stream_descriptor.hpp>
#include <sys/inotify.h>
#include <sys/stat.h>

#include "server/transport/descriptor.hpp"

namespace wirefarm {
namespace {

namespace fs = std::filesystem;

// PTY numbers are reused at once, so a dead link may well point at somebody's live terminal. That
// terminal is then younger than the link. A link to an older one is in use, and is not ours.
bool is_stale_link(const fs::path& path) {
  std::error_code error;
  if (fs::read_symlink(path, error).parent_path() != "/dev/pts") return false;
  struct stat link {};
  struct stat terminal {};
  if (lstat(path.c_str(), &link) != 0) return false;
  return stat(path.c_str(), &terminal) != 0 ||
         std::tie(terminal.st_ctim.tv_sec, terminal.st_ctim.tv_nsec) >
             std::tie(link.st_mtim.tv_sec, link.st_mtim.tv_nsec);
}

}  // namespace

struct PtyDirectory::Notifier {
  boost::asio::posix::stream_descriptor descriptor;
  std::unordered_map<int, std::function<void()>> watchers;
  Lifetime lifetime;

  // A watcher may replace its own watch, so it is copied before it is called.
  void notify(int watch) {
    if (const auto found = watchers.find(watch); found != watchers.end()) {
      std::function(found->second)();
    }
  }

  void read_events() {
    alignas(inotify_event) std::array<char, 4096> events;
    const ssize_t size = read(descriptor.native_handle(), events.data(), events.size());
    for (ssize_t at = 0; at < size;) {
      const auto* event = reinterpret_cast<const inotify_event*>(events.data() + at);
      if ((event->mask & IN_OPEN) != 0) notify(event->wd);
      if ((event->mask & IN_Q_OVERFLOW) != 0) {
        for (const auto& watcher : std::unordered_map(watchers)) notify(watcher.first);
      }
      at += static_cast<ssize_t>(sizeof(inotify_event) + event->len);
    }
  }
};

PtyDirectory::PtyDirectory(Loop& loop, const std::optional<fs::path>& path)
    : loop_(loop), path_(path ? fs::absolute(*path).lexically_normal() : ""), temporary_(!path) {
  if (path) sweep();
}

PtyDirectory::~PtyDirectory() {
  if (temporary_ && !path_.empty()) rmdir(path_.c_str());
}

fs::path PtyDirectory::link(const std::string& name, const std::string& slave_path) {
  if (fs::path(name).is_relative()) create();
  fs::path path = path_of(name);
  if (is_stale_link(path)) ::unlink(path.c_str());
  if (symlink(slave_path.c_str(), path.c_str()) == 0) return path;
  if (errno != EEXIST) throw host_error("make the symlink " + path.string(), errno);
  throw Error(Refusal::precondition,
              "cannot make the symlink " + path.string() + ": something else has that name");
}

void PtyDirectory::unlink(const std::string& name, const std::string& slave_path) {
  std::error_code error;
  if (fs::read_symlink(path_of(name), error) == slave_path) fs::remove(path_of(name), error);
}

int PtyDirectory::watch(const std::string& slave_path, std::function<void()> on_open) {
  if (!notifier_) {
    const int descriptor = inotify_init1(IN_NONBLOCK | IN_CLOEXEC);
    if (descriptor < 0) {
      throw Error(Refusal::exhausted, "the host's limit fs.inotify.max_user_instances is used up");
    }
    notifier_.reset(new Notifier{{loop_.io(), descriptor}});
    await_events();
  }
  // Closes are watched only so that two opens in a row are not merged into one event.
  const int watch = inotify_add_watch(notifier_->descriptor.native_handle(), slave_path.c_str(),
                                      IN_OPEN | IN_CLOSE);
  if (watch < 0 && errno == ENOSPC) {
    throw Error(Refusal::exhausted, "the host's limit fs.inotify.max_user_watches is used up");
  }
  if (watch < 0) throw host_error("watch " + slave_path, errno);
  notifier_->watchers[watch] = std::move(on_open);
  return watch;
}

void PtyDirectory::unwatch(int watch) {
  inotify_rm_watch(notifier_->descriptor.native_handle(), watch);
  notifier_->watchers.erase(watch);
}

void PtyDirectory::sweep() {
  std::error_code error;
  for (const fs::directory_entry& entry : fs::directory_iterator(path_, error)) {
    if (is_stale_link(entry.path())) fs::remove(entry.path(), error);
  }
}

void PtyDirectory::create() {
  std::error_code error;
  if (path_.empty()) {
    std::string pattern = fs::absolute(fs::temp_directory_path(error) / "wirefarm-XXXXXX");
    if (mkdtemp(pattern.data()) == nullptr) throw host_error("make " + pattern, errno);
    path_ = pattern;
  }
  fs::create_directories(path_, error);
  if (error) throw host_error("make the PTY directory " + path_.string(), error.value());
}

void PtyDirectory::await_events() {
  notifier_->descriptor.async_wait(boost::asio::posix::stream_descriptor::wait_read,
                                   loop_.guard(notifier_->lifetime, [this](const auto& /*error*/) {
                                     await_events();
                                     notifier_->read_events();
                                   }));
}

}  // namespace wirefarm
