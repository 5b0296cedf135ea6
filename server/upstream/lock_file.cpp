#include "server/upstream/lock_file.hpp"

#include <algorithm>
#include <csignal>

#include <fcntl.h>

#include "devices/core/text.hpp"
#include "server/transport/descriptor.hpp"

namespace wirefarm {
namespace {

// Such as "ttyUSB0" or "pts_3".
std::string lock_name(std::string device) {
  device.erase(0, device.starts_with("/dev/") ? 5 : device.rfind('/') + 1);
  std::ranges::replace(device, '/', '_');
  return device;
}

}  // namespace

LockFile::LockFile(const std::string& device)
    : device_(device), path_("/run/lock/LCK.." + lock_name(device)) {}

LockFile::~LockFile() {
  if (taken_) unlink(path_.c_str());
}

// One with our own number may be an earlier server's, as in a container. If not, flock() shows it.
void LockFile::check() const {
  const Descriptor file(open(path_.c_str(), O_RDONLY | O_NOFOLLOW | O_NONBLOCK | O_CLOEXEC));
  if (!file) return;
  const Bytes content = read_available(file.get(), 1);
  const std::string_view text = trim(as_text(content));
  const auto owner = parse_integer(text.substr(0, text.find_first_not_of("0123456789")));
  if (!owner || *owner < 1 || *owner > INT32_MAX || *owner == getpid()) return;
  if (kill(static_cast<pid_t>(*owner), 0) != 0 && errno == ESRCH) return;
  throw Error(Refusal::already_exists,
              fmt::format("{} is locked by process {}, in {}", device_, *owner, path_));
}

void LockFile::take() {
  check();
  unlink(path_.c_str());
  const Descriptor file(open(path_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, 0644));
  if (!file) return check();  // Somebody may have been quicker.
  const std::string text = fmt::format("{:10}\n", getpid());
  taken_ = write(file.get(), text.data(), text.size()) == std::ssize(text);
  if (!taken_) unlink(path_.c_str());
}

}  // namespace wirefarm
