#include "server/transport/stream.hpp"

#include <boost/asio/io_context.hpp>
#include <sys/stat.h>

namespace wirefarm {
namespace {

namespace asio = boost::asio;

// Small, so that a client that floods takes short turns.
constexpr std::size_t read_size = 1024;

bool is_socket(int descriptor) {
  struct stat status {};
  return fstat(descriptor, &status) == 0 && S_ISSOCK(status.st_mode);
}

}  // namespace

Stream::Stream(Loop& loop, int descriptor, Owner& owner, bool paused)
    : loop_(loop),
      owner_(owner),
      descriptor_(loop.io(), descriptor),
      is_socket_(is_socket(descriptor)),
      paused_(paused) {
  await_input();
}

Stream::~Stream() { descriptor_.release(); }

bool Stream::write(ByteView bytes, std::size_t max_backlog) {
  if (backlog_.size() + bytes.size() > max_backlog) return false;
  append(backlog_, backlog_.empty() ? write_some(bytes) : bytes);
  if (!backlog_.empty()) flush();
  return true;
}

void Stream::pause(bool paused) {
  paused_ = paused;
  await_input();
}

// Waiting first and reading afterwards needs no buffer for an idle client. Each wait makes Asio
// ask the kernel afresh, so one read at a time misses nothing.
void Stream::await_input() {
  if (paused_ || ended_ || std::exchange(waiting_to_read_, true)) return;
  descriptor_.async_wait(asio::posix::stream_descriptor::wait_read,
                         loop_.guard(lifetime_, [this](const auto& /*error*/) {
                           waiting_to_read_ = false;
                           if (!paused_) read();
                         }));
}

void Stream::read() {
  std::array<std::uint8_t, read_size> input;
  const ssize_t size = read_some(input);
  if (size < 0 && (errno == EAGAIN || errno == EINTR)) return await_input();
  if (size <= 0) {
    ended_ = true;
    return size == 0 ? owner_.on_end_of_file() : owner_.on_broken();
  }
  const Lifetime::Witness alive = lifetime_.witness();
  Loop& loop = loop_;
  owner_.on_read(ByteView(input).first(size));
  loop.settle();  // The answer goes out before anything else is done.
  if (!alive.expired()) await_input();
}

void Stream::flush() {
  if (std::exchange(waiting_to_write_, true)) return;
  const auto on_writable = [this](const boost::system::error_code& /*error*/) {
    waiting_to_write_ = false;
    const std::size_t before = backlog_.size();
    backlog_ = to_bytes(write_some(backlog_));
    // A PTY whose client has gone is always "ready", and takes nothing.
    pollfd state{.fd = descriptor_.native_handle()};
    if (backlog_.size() == before && ::poll(&state, 1, 0) == 1) return owner_.on_broken();
    backlog_.empty() ? owner_.on_flushed() : flush();
  };
  descriptor_.async_wait(asio::posix::stream_descriptor::wait_write,
                         loop_.guard(lifetime_, on_writable));
}

ssize_t Stream::read_some(std::span<std::uint8_t> room) {
  const int descriptor = descriptor_.native_handle();
  return is_socket_ ? ::recv(descriptor, room.data(), room.size(), 0)
                    : ::read(descriptor, room.data(), room.size());
}

// Returns what is left. After an error that is nothing: the reader will find the stream broken.
ByteView Stream::write_some(ByteView bytes) {
  const int descriptor = descriptor_.native_handle();
  const ssize_t written = is_socket_ ? ::send(descriptor, bytes.data(), bytes.size(), 0)
                                     : ::write(descriptor, bytes.data(), bytes.size());
  if (written >= 0) return bytes.subspan(written);
  return errno == EAGAIN || errno == EINTR ? bytes : ByteView();
}

}  // namespace wirefarm
