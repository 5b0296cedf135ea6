#include "server/upstream/upstream.hpp"

#include <algorithm>

namespace wirefarm {
namespace {

constexpr Duration soonest_retry = std::chrono::milliseconds(50);
constexpr Duration latest_retry = std::chrono::seconds(1);

constexpr std::string_view not_connected = "the upstream is not connected";

}  // namespace

class Upstream::AttemptWatch final : Poller::Watch {
 public:
  explicit AttemptWatch(Upstream& owner)
      : Watch(owner.loop_, owner.attempt_->signal()), owner_(owner) {
    want(true, false);
  }

 private:
  void on_readable() override { owner_.finish_attempt(); }

  Upstream& owner_;
};

Upstream::Upstream(Loop& loop, UpstreamOpener& opener, UpstreamAddress address, Listener& listener)
    : loop_(loop), opener_(opener), address_(std::move(address)), listener_(listener) {}

Upstream::~Upstream() = default;

void Upstream::connect() {
  if (connection_) close();
  sends_wait_ = true;
  if (!watch_) try_in({});
}

void Upstream::send(ByteView bytes) {
  if (connection_) {
    if (!connection_->send(bytes)) listener_.on_lost(bytes.size(), "the upstream took no more");
  } else if (!sends_wait_ || waiting_size_ >= Connection::max_unsent) {
    listener_.on_lost(bytes.size(), not_connected);
  } else if (!bytes.empty()) {
    waiting_.push_back(to_bytes(bytes));
    waiting_size_ += bytes.size();
  }
}

void Upstream::pause(bool paused) {
  paused_ = paused;
  if (connection_) connection_->pause(paused);
}

void Upstream::set_line(const ClientLine& line) {
  line_ = line;
  if (connection_) connection_->set_line(line);
}

void Upstream::set_lines(const GatewayLines& lines) {
  lines_ = lines;
  if (connection_) connection_->set_lines(lines);
}

void Upstream::try_in(Duration time) {
  retry_.start_in(loop_.real_clock(), time, [this] {
    try {
      attempt_ = opener_.open(address_);
      watch_ = std::make_unique<AttemptWatch>(*this);
    } catch (const Error& error) {
      fail(error.what());
    }
  });
}

void Upstream::finish_attempt() {
  watch_.reset();
  Descriptor socket = attempt_->take_socket();
  if (!socket) return fail(attempt_->failure());
  try {
    connection_ = make_connection(loop_, address_, std::move(socket), *this, listener_);
  } catch (const Error& error) {
    return fail(error.what());
  }
  connected_at_ = loop_.real_clock().now();
  connection_->pause(paused_);
  connection_->set_line(line_);
  connection_->set_lines(lines_);
  sends_wait_ = refused_ = false;
  waiting_size_ = 0;
  listener_.on_connected();
  for (const Bytes& bytes : std::exchange(waiting_, {})) send(bytes);
  listener_.on_flushed();
}

void Upstream::close() {
  const std::size_t lost = unsent();
  connection_.reset();
  attempt_.reset();
  waiting_.clear();
  waiting_size_ = 0;
  sends_wait_ = false;
  listener_.on_lost(lost, not_connected);
  listener_.on_flushed();
}

void Upstream::fail(const std::string& why) {
  listener_.on_problem(why);
  close();
  retry_time_ = std::clamp(2 * retry_time_, soonest_retry, latest_retry);
  try_in(retry_time_);
}

// What accepts a connection only to drop it is tried no more often than what refuses.
void Upstream::on_closed() {
  if (loop_.real_clock().now() - connected_at_ > latest_retry) retry_time_ = {};
  const std::string why = attempt_->failure();
  fail(why.empty() ? "the connection has ended" : why);
}

void Upstream::on_refused(int cause) {
  refused_ = true;
  listener_.on_problem(host_error("send to " + to_string(address_), cause).what());
}

void Upstream::on_heard() {
  if (std::exchange(refused_, false)) listener_.on_connected();
}

}  // namespace wirefarm
