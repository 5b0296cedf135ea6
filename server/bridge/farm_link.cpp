#include "server/bridge/farm_link.hpp"

#include <algorithm>

#include <linux/sockios.h>
#include <sys/ioctl.h>
#include <sys/socket.h>

#include "devices/core/text.hpp"

namespace wirefarm::bridge {
namespace {

using namespace std::chrono_literals;

// A client is held up long before this, but what one leaves behind has to be taken.
constexpr std::size_t max_backlog = std::size_t{4} << 20;

// The farm's clock may be faster than ours, or be moved by hand.
constexpr Duration shortest_pause = 250us;
constexpr Duration longest_pause = 20ms;

}  // namespace

FarmLink::FarmLink(Loop& loop, Descriptor socket, Owner& owner)
    : loop_(loop),
      owner_(owner),
      socket_(std::move(socket)),
      stream_(loop, socket_.get(), *this, false) {
  port_.greet();
}

bool FarmLink::send(ByteView data) {
  if (!stream_.write(Telnet::escape(data), max_backlog)) return false;
  if (unsent_ == 0) pause_ = {};
  sent_ += data.size();
  unsent_ += data.size();
  return true;
}

// A farm that does not know the first signature still answers the second.
Question FarmLink::ask() {
  next_question_.stop();
  port_.sign(com_port::unsent);
  port_.sign("");
  return questions_.emplace_back(std::make_shared<std::size_t>(sent_));
}

void FarmLink::follow_line(Duration byte_time) {
  if (!questions_.empty() || next_question_.running()) return;
  if (pause_ == Duration::zero()) return void(ask());
  const Duration expected = byte_time * static_cast<Duration::rep>(unsent_);
  next_question_.start_in(loop_.real_clock(), std::clamp(expected, pause_, longest_pause),
                          [this] { ask(); });
}

void FarmLink::end() {
  ended_ = true;
  if (stream_.flushed()) on_flushed();
}

std::size_t FarmLink::undelivered() const {
  int in_kernel = 0;
  ioctl(socket_.get(), SIOCOUTQ, &in_kernel);
  return stream_.unsent() + in_kernel;
}

void FarmLink::on_flushed() {
  if (ended_) shutdown(socket_.get(), SHUT_WR);
}

// Commands have room of their own, so that a flood of data cannot crowd one out.
void FarmLink::on_reply(ByteView bytes) { stream_.write(bytes, 2 * max_backlog); }

void FarmLink::on_signature(std::string_view text) {
  if (text.starts_with(com_port::unsent)) {
    reported_ = parse_integer(text.substr(com_port::unsent.size())).value_or(0);
    return;
  }
  if (questions_.empty()) return;
  const std::size_t now = reported_ + sent_ - *questions_.front();
  questions_.pop_front();
  pause_ = reported_ == 0  ? Duration()
           : now < unsent_ ? shortest_pause
                           : std::clamp(2 * pause_, shortest_pause, longest_pause);
  unsent_ = std::min(unsent_, now);
  owner_.on_progress();
}

}  // namespace wirefarm::bridge
