#include "server/transport/stream.hpp"

#include <array>

#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>

namespace wirefarm {
namespace {

// Small, so that a client that floods takes short turns.
constexpr std::size_t read_size = 1024;

bool is_socket(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 && S_ISSOCK(status.st_mode);
}

}  // namespace

Stream::Stream(Loop& loop, int descriptor, Owner& owner, bool paused)
    : Watch(loop, descriptor), owner_(owner), is_socket_(is_socket(descriptor)), paused_(paused) {
  update_watch();
}

bool Stream::write(ByteView bytes, std::size_t max_backlog) {
  if (backlog_.size() + bytes.size() > max_backlog) return false;
  const ByteView rest = flushed() ? write_some(bytes) : bytes;
  if (rest.empty()) return true;
  append(backlog_, rest);
  update_watch();
  return true;
}

void Stream::pause(bool paused) {
  paused_ = paused;
  update_watch();
}

void Stream::on_readable() {
  std::array<std::uint8_t, read_size> input;
  const ssize_t size = is_socket_ ? ::recv(descriptor(), input.data(), input.size(), 0)
                                  : ::read(descriptor(), input.data(), input.size());
  if (size > 0) return owner_.on_read(ByteView(input).first(size));
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return;
  ended_ = true;
  update_watch();
  size == 0 ? owner_.on_end_of_file() : owner_.on_broken();
}

void Stream::on_writable() {
  const std::size_t before = backlog_.size();
  if (!flushed()) backlog_ = to_bytes(write_some(backlog_));
  update_watch();
  if (flushed()) return owner_.on_flushed();
  // A PTY whose client has gone is always "ready", and takes nothing.
  pollfd state{.fd = descriptor()};
  if (backlog_.size() == before && ::poll(&state, 1, 0) == 1) owner_.on_broken();
}

// Returns what is left. After an error that is nothing: the reader will find the stream broken.
// Once reading has ended, the bytes stay, so that on_writable() finds it.
ByteView Stream::write_some(ByteView bytes) {
  const ssize_t written = is_socket_ ? ::send(descriptor(), bytes.data(), bytes.size(), 0)
                                     : ::write(descriptor(), bytes.data(), bytes.size());
  if (written >= 0) return bytes.subspan(written);
  return errno == EAGAIN || errno == EINTR || ended_ ? bytes : ByteView();
}

}  // namespace wirefarm
