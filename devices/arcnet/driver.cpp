#include "devices/arcnet/driver.hpp"

#include <utility>

namespace wirefarm::arcnet {
namespace {

// Pages 1 and 2, which leaves the signature in page 0 alone.
constexpr std::uint8_t enable_receive = command::enable_receive | command::broadcasts | 0x08;
constexpr std::uint8_t enable_transmit = command::enable_transmit | 0x10;

void write_selected(Registers& chip, SubAddress address, std::uint8_t value) {
  chip.write(Register::sub_address, static_cast<std::uint8_t>(address));
  chip.write(Register::selected, value);
}

}  // namespace

void initialise(Registers& chip, NodeId id, const Timing& timing) {
  const std::uint8_t mode = low_byte(timing.extended_timeout << 3 | configuration::backplane);
  chip.hardware_reset();
  chip.write(Register::configuration, mode);
  write_selected(chip, SubAddress::setup_1,
                 timing.half_rate ? setup_1::divide_by_128 : setup_1::divide_by_64);
  write_selected(chip, SubAddress::setup_2, setup_2::ef | setup_2::nosync | timing.rcntm);
  write_selected(chip, SubAddress::node_id, id);
  chip.write(Register::command, command::define_configuration | command::long_packets);
  chip.write(Register::command, command::clear_flags | command::por | command::recon);
  chip.write(Register::configuration, mode | configuration::txen);
}

void Driver::start(NodeId id, const Timing& timing) {
  give_up();
  timing_ = timing;
  transmitter_ = Transmitter::free;
  receiving_ = watching_ = false;
  initialise(chip_, id, timing);
}

void Driver::set_receiving(bool receiving) {
  if (receiving == receiving_) return;
  chip_.write(Register::command, receiving ? enable_receive : command::disable_receiver);
  receiving_ = receiving;
  service();
}

// RECON stays masked while nobody listens, so that a lone node has nothing to wake for.
void Driver::set_watching_reconfigurations(bool watching) {
  if (watching == watching_) return;
  chip_.write(Register::command, command::clear_flags | command::recon);
  watching_ = watching;
  service();
}

bool Driver::has_room() const {
  return queued_packets_ < max_queued_packets && queue_.size() < max_owed_results;
}

void Driver::send(NodeId destination, ByteView data, const Sender& sender) {
  const bool legal = is_legal_size(data.size());
  if (!legal || !has_room()) {
    const Result result = legal ? Result::not_sent : Result::bad_length;
    if (queue_.empty() || queue_.size() >= max_owed_results) {
      return listener_.on_result(sender, result);
    }
    queue_.push_back({{}, sender, result});
    return;
  }
  if (queue_.empty()) {
    take_diagnostics();
    without_token_ = {};
    await_token();
  }
  queue_.push_back({{0, destination, to_bytes(data)}, sender});
  ++queued_packets_;
  service();
}

// No time passes in here, so one pass clears every cause of the interrupt.
void Driver::service() {
  if (std::exchange(servicing_, true)) return;
  const std::uint8_t flags = chip_.read(Register::status);
  diagnostics_ |= chip_.read(Register::diagnostics);
  if (watching_ && has(flags, status::recon)) {
    chip_.write(Register::command, command::clear_flags | command::recon);
    listener_.on_reconfiguration();
  }
  if (receiving_ && has(flags, status::ri)) take_packet();
  if (has(diagnostics_, diagnostic::excnak)) {
    chip_.write(Register::command, command::disable_transmitter);
    chip_.write(Register::command, command::clear_flags | command::por);
    diagnostics_ &= low_byte(~diagnostic::excnak);
    if (transmitter_ == Transmitter::sending) transmitter_ = Transmitter::refused;
  }
  if (has(flags, status::ta)) {
    finish_transmission(has(flags, status::tma));
    if (!queue_.empty()) start_transmission();
  }
  chip_.write(Register::mask, diagnostic::excnak | bit_if(receiving_, status::ri) |
                                  bit_if(watching_, status::recon) |
                                  bit_if(transmitter_ != Transmitter::free, status::ta));
  servicing_ = false;
}

void Driver::take_packet() {
  constexpr std::size_t page = command::page_address(enable_receive);
  point_at(page, pointer::rddata);
  const Bytes header = chip_.read(Register::data, 4);
  const std::size_t size = size_in(header);
  point_at(page + data_offset(size), pointer::rddata);
  const Packet packet{header[0], header[1], chip_.read(Register::data, size)};
  chip_.write(Register::command, enable_receive);
  listener_.on_packet(packet);
}

void Driver::finish_transmission(bool acknowledged) {
  const Transmitter was = std::exchange(transmitter_, Transmitter::free);
  if (was == Transmitter::free || was == Transmitter::abandoned) return;
  Send& sent = queue_.front();
  if (sent.packet.destination == broadcast_id) {
    sent.result = Result::broadcast_sent;
  } else if (acknowledged) {
    sent.result = Result::acknowledged;
  } else {
    sent.result = was == Transmitter::refused ? Result::too_many_naks : Result::not_acknowledged;
  }
  --queued_packets_;
  report_results();
}

void Driver::start_transmission() {
  constexpr std::size_t page = command::page_address(enable_transmit);
  const Packet& packet = queue_.front().packet;
  point_at(page, 0);
  for (const std::uint8_t byte : packet.page_header()) chip_.write(Register::data, byte);
  point_at(page + data_offset(packet.data.size()), 0);
  for (const std::uint8_t byte : packet.data) chip_.write(Register::data, byte);
  chip_.write(Register::command, enable_transmit);
  transmitter_ = Transmitter::sending;
}

void Driver::report_results() {
  for (; !queue_.empty() && queue_.front().result; queue_.pop_front()) {
    listener_.on_result(queue_.front().sender, *queue_.front().result);
  }
  if (queue_.empty()) context_.stop_timer(timer_);
}

// Off the ring TA never comes, so the driver needs a time-out of its own (6.4.2). On line, DUPID
// shows that the token came here, and TOKEN that it is at least going round.
void Driver::on_timer() {
  // The line was held meanwhile. With more than that left, this is another line with its own time.
  const Duration left = next_look_ - listener_.line_time();
  if (left > Duration{} && left <= patience()) return context_.start_timer(timer_, patience());
  const std::uint8_t seen = take_diagnostics();
  without_token_ = has(seen, diagnostic::dupid) ? Duration{} : without_token_ + patience();
  if (!has(seen, diagnostic::dupid | diagnostic::token) || without_token_ > timing_.lost_token()) {
    return give_up();
  }
  await_token();
}

void Driver::await_token() {
  next_look_ = listener_.line_time() + patience();
  context_.start_timer(timer_, patience());
}

void Driver::give_up_unless_token_came() {
  diagnostics_ |= chip_.read(Register::diagnostics);
  if (!has(diagnostics_, diagnostic::dupid)) give_up();
}

void Driver::give_up() {
  if (queue_.empty()) return;
  chip_.write(Register::command, command::disable_transmitter);
  transmitter_ = Transmitter::abandoned;
  for (Send& waiting : queue_) waiting.result = waiting.result.value_or(Result::not_sent);
  queued_packets_ = 0;
  report_results();
}

void Driver::point_at(std::size_t address, std::uint8_t direction) {
  chip_.write(Register::pointer_high, direction | pointer::autoinc | low_byte(address >> 8));
  chip_.write(Register::pointer_low, low_byte(address));
}

std::uint8_t Driver::take_diagnostics() {
  return std::exchange(diagnostics_, 0) | chip_.read(Register::diagnostics);
}

// Longer than any reconfiguration.
Duration Driver::patience() const {
  return timing_.burst() + timing_.priority(1) + 2 * highest_id * timing_.unanswered_invitation();
}

}  // namespace wirefarm::arcnet
