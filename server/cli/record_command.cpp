#include <csignal>
#include <iostream>
#include <thread>

#include <fcntl.h>
#include <semaphore.h>
#include <sys/stat.h>

#include "server/cli/requests.hpp"
#include "server/cli/shards.hpp"
#include "server/journal/wire_frame.hpp"
#include "server/recording/recording.hpp"
#include "server/transport/descriptor.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {
namespace {

void say(std::string_view text) { std::cerr << fmt::format("wirefarm: {}\n", printable(text)); }

// A file that only its owner can read, and that never ends in half a line.
class RecordingFile {
 public:
  explicit RecordingFile(const std::string& path)
      : name_(path == "-" ? "standard output" : path),
        file_(path == "-" ? dup(STDOUT_FILENO)
                          : open(path.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_NOCTTY, 0600)) {
    struct stat status {};
    if (!file_ || fstat(file_.get(), &status) != 0) throw failure(errno);
    is_own_ = path != "-" && S_ISREG(status.st_mode);
    if (is_own_ && (status.st_mode & 077) != 0 && fchmod(file_.get(), 0600) != 0)
      say(fmt::format("warning: others can read {}, and any passwords in it", path));
  }

  const std::string& name() const { return name_; }
  std::size_t line_count() const { return line_count_; }

  void add(std::string_view lines) {
    std::size_t done = 0;
    ssize_t written = 0;
    while (done < lines.size() &&
           (written = write(file_.get(), &lines[done], lines.size() - done)) > 0)
      done += written;
    const int cause = errno;
    const std::string_view whole = lines.substr(0, lines.substr(0, done).rfind('\n') + 1);
    line_count_ += std::ranges::count(whole, '\n');
    const std::size_t before = std::exchange(size_, size_ + whole.size());
    if (before <= recording::max_file_size && size_ > recording::max_file_size) {
      say(fmt::format("warning: import and verify read {} MiB, so {} will have to be split",
                      recording::max_file_size >> 20, name_));
    }
    if (done == lines.size()) return;
    if (is_own_ && ftruncate(file_.get(), static_cast<off_t>(size_)) != 0) throw failure(errno);
    throw failure(cause);
  }

  void finish() const {
    if (is_own_ && fsync(file_.get()) != 0 && errno != EINVAL) throw failure(errno);
  }

 private:
  Error failure(int cause) const {
    return Error(fmt::format("cannot write {}: {}", name_, std::generic_category().message(cause)));
  }

  std::string name_;
  Descriptor file_;
  bool is_own_ = false;
  std::size_t size_ = 0;
  std::size_t line_count_ = 0;
};

// While this lives, the first SIGINT or SIGTERM runs `stop` on a thread, and the second is fatal.
class StopSignal {
 public:
  explicit StopSignal(const std::function<void()>& stop) {
    sem_init(&woken, 0, 0);
    handle_with([](int /*signal*/) {
      handle_with(SIG_DFL);
      sem_post(&woken);
    });
    thread_ = std::jthread([stop](const std::stop_token& over) {
      while (sem_wait(&woken) != 0) continue;
      if (!over.stop_requested()) stop();
    });
  }

  ~StopSignal() {
    thread_.request_stop();
    sem_post(&woken);
  }

 private:
  static void handle_with(void (*handler)(int)) {
    for (const int signal : {SIGINT, SIGTERM}) std::signal(signal, handler);
  }

  static inline sem_t woken;
  std::jthread thread_;
};

std::string lines_of(const v1::RecordFramesResponse& response) {
  std::string lines;
  for (const v1::RecordedFrame& frame : response.frames()) {
    const Time time = std::chrono::seconds(frame.time().seconds()) + Duration(frame.time().nanos());
    lines += recording::json_line(time, parse_direction(frame.direction()).value(),
                                  as_bytes(frame.data()));
  }
  return lines;
}

void end_recording(Client& client, std::uint64_t id) {
  v1::EndRecordingRequest request;
  request.set_id(id);
  try {
    client.call<v1::EndRecordingResponse>(request);
  } catch (const Error&) {
    return;  // Then the stream has ended, or is about to, and says why.
  }
}

int record(const Invocation& invocation) {
  for (const int signal : {SIGPIPE, SIGXFSZ}) std::signal(signal, SIG_IGN);
  Servers servers(invocation);
  const Located device = locate_one(servers, invocation.get("DEVICE"));
  v1::RecordFramesRequest request;
  request.set_target(device.name);
  request.set_port(invocation.get("--port"));

  // Not before the server has agreed, so that a mistake does not cost an earlier recording.
  std::optional<RecordingFile> file;
  std::optional<StopSignal> stop_signal;
  v1::RecordFramesResponse response;
  try {
    device.server.stream(request, response, [&] {
      if (!file) {
        stop_signal.emplace([&device, id = response.id()] { end_recording(device.server, id); });
        file.emplace(invocation.get("--output", "-"));
        say(fmt::format("recording {} to {}; Ctrl-C ends it", device.name, file->name()));
      }
      file->add(lines_of(response));
      return true;
    });
    file.value().finish();
  } catch (const Error& error) {
    if (!file) throw;
    throw Error(fmt::format("the recording broke off after {}: {}",
                            counted(file->line_count(), "frame"), error.what()));
  }
  say(fmt::format("{} written to {}", counted(file->line_count(), "frame"), file->name()));
  return 0;
}

}  // namespace

std::vector<Command> record_commands() {
  return {{"record",
           "Write what a device hears and says to a file, until Ctrl-C",
           {required("DEVICE", "One device or bus"),
            option("-o,--output", "FILE", "The default is standard output"),
            option("--port", "PORT", "The default is the main one")},
           {"record amp -o amp.jsonl", "record module --port mcu -o mcu.jsonl"},
           record}};
}

}  // namespace wirefarm::cli
