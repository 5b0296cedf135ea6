#include "devices/pd601/module.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"
#include "devices/pd601/protocols.hpp"

namespace wirefarm::pd601 {
namespace {

// The datasheet says "several seconds".
constexpr Duration restart_time = std::chrono::seconds(2);

}  // namespace

const Protocol& Module::protocol(PortId port) const {
  if (port == register_port || channel_.mode() == Mode::pnet) return register_messages;
  if (channel_.mode() == Mode::modem) return modem_lines;
  return channel_.running().handshake ? data_bytes : data_pieces;
}

std::optional<LineSettings> Module::line(PortId port) const {
  return port == serial_port ? std::optional(channel_.line()) : std::nullopt;
}

void Module::on_power_on() {
  eeprom_.start();
  channel_.reset();
  if (context_.properties().boolean("reservation")) channel_.reservation.test_and_set();
  settle();
}

void Module::on_frame(PortId port, const Frame& frame) {
  if (port == register_port || channel_.mode() == Mode::pnet) {
    hear(port, frame);
  } else {
    channel_.receive(frame.bytes, frame.line_error);
  }
  channel_.doubts.on_frame_done();
  settle();
}

void Module::on_disturbance() {
  channel_.doubts.raise();
  channel_.reservation.on_disturbance();
  out_of_step_ = true;
  put_off_last_ = false;
}

void Module::hear(PortId port, const Frame& frame) {
  const ByteView message = frame.bytes;
  if (frame.kind == FrameKind::noise || frame.line_error || message.empty()) return;
  if (frame.kind != FrameKind::whole) {
    return blame_format(port, "pd601.broken_frame",
                        "the message was cut short, too long or corrupt");
  }
  // Only a request that gets a response can be overtaken by the next.
  const bool overtakes =
      port == serial_port && std::exchange(responding_, false) && frame.interruption;
  const bool deaf = port == serial_port && channel_.restarting();
  if (!deaf && relay_.take(port, message)) return;

  const Asker asker{port, frame.from, message[0]};
  if (asker.node != channel_.running().node && asker.node != every_node) return;
  if (to_bytes(message) == encode_reply(asker.node, {})) return;  // A spare acknowledgement.
  if (std::exchange(put_off_last_, false) && relay_.idle() && awaiting_restart_.empty()) {
    out_of_step_ = false;
  }
  if (deaf) return lose_request();
  if (port == serial_port && !channel_.running().full_duplex &&
      (overtakes || (relay_.owes_answer(port) && !out_of_step_))) {
    context_.report("pd601.sent_before_answer", "an earlier request still awaits its response");
  }
  if (port == serial_port) responding_ = asker.node != every_node;
  if (auto request = parse_request(message)) {
    request->from = frame.from;
    return serve(asker, *request);
  }
  blame_format(port, "pd601.malformed_request",
               "the instruction is unknown, or its length is wrong");
  // Two bytes may be a stray refusal, and two devices must not refuse each other for ever.
  if (message.size() > 2) asker.answer(channel_, {Status::bad_format});
}

// The far end of the serial port may take it to be in data mode.
void Module::blame_format(PortId port, std::string_view finding, std::string detail) {
  if (port == register_port) return context_.report(finding, std::move(detail));
  channel_.blame(Swno::ch_config, finding, std::move(detail));
}

// A master cannot know of a restart begun from the other port, and with full duplex need not wait.
void Module::lose_request() {
  const bool its_own = std::ranges::count(awaiting_restart_, serial_port, &Asker::port) != 0;
  if (its_own && !out_of_step_ && !channel_.running().full_duplex) {
    context_.report("pd601.sent_while_restarting", "the request is lost");
  } else {
    context_.note("request_lost", "the channel is restarting");
  }
}

void Module::serve(const Asker& asker, const Request& request) {
  if (asker.port == serial_port && !admits(request)) {
    return asker.answer(channel_, {Status::write_protection});
  }
  if (request.instruction == Instruction::relay) {
    put_off_last_ = true;
    return relay_.accept(asker, request.data);
  }
  if (request.writes() && awaiting_restart_.size() == max_waiting) {
    return asker.answer(channel_, {Status::buffer_full});
  }
  const Outcome outcome = variables_.access(request);
  if (outcome.sequel == Sequel::restart) return begin_restart(asker);
  asker.answer(channel_, outcome.reply);
  if (outcome.sequel == Sequel::reset) reset();
}

// RegNo. 3, bits 0 and 1.
bool Module::admits(const Request& request) {
  const Configuration& running = channel_.running();
  if (!running.no_access && !(running.no_write_access && request.writes())) return true;
  channel_.blame(Swno::special_features, "pd601.access_denied",
                 fmt::format("{} is set", running.no_access ? "No access" : "No write access"));
  return false;
}

void Module::begin_restart(const Asker& asker) {
  channel_.shut_down();
  awaiting_restart_.push_back(asker);
  if (!context_.keeps_delays()) return finish_restart();
  asker.put_off(channel_);
  put_off_last_ = true;
  context_.start_timer(restart_timer, restart_time);
}

// The answers leave first, in the settings that their askers still have.
void Module::finish_restart() {
  context_.stop_timer(restart_timer);
  for (const Asker& asker : std::exchange(awaiting_restart_, {})) asker.answer(channel_, {});
  channel_.start_up();
}

void Module::follow_stored(const Configuration& before) {
  if (Configuration::stored_in(context_.properties()) == before) return;
  channel_.shut_down();
  finish_restart();
}

void Module::reset() {
  context_.note("reset", "the device starts again");
  context_.set("write_enable", false);
  context_.stop_timer(restart_timer);
  awaiting_restart_.clear();
  relay_.reset();
  eeprom_.start();
  channel_.reset();
}

void Module::on_frame_start(PortId port, Duration time) {
  if (port == serial_port) channel_.input.extend_pause(time);
}

void Module::on_timer(TimerId timer) {
  switch (static_cast<Timer>(timer)) {
    case restart_timer:
      finish_restart();
      break;
    case pause_timer:
      channel_.input.end_element();
      break;
    case transmit_timer:
      channel_.output.pop();
      break;
    case reserve_timer:
      channel_.reservation.expire();
      break;
    case call_timer:
      channel_.modem.on_call_timer();
      break;
    case escape_timer:
      channel_.modem.on_escape_timer();
      break;
    case relay_timer:
      relay_.on_timer();
      break;
  }
  settle();
}

void Module::on_lines(PortId port, const GatewayLines& lines) {
  if (port != serial_port) return;
  context_.set("cts", lines.rts);
  context_.set("dsr", lines.dtr);
  context_.set("dcd", lines.dtr);
  channel_.follow_break(lines.sending_break);
  settle();
}

void Module::on_properties_changed(const Values& before) {
  eeprom_.take_properties(before);
  follow_stored(Configuration::stored_in(before));
  const bool reserved = context_.properties().boolean("reservation");
  if (reserved && !channel_.reservation.held()) channel_.reservation.test_and_set();
  if (!reserved && before.boolean("reservation")) channel_.reservation.write(false);
  settle();
}

void Module::on_memory_changed(MemoryId /*memory*/) {
  const Configuration before = Configuration::stored_in(context_.properties());
  eeprom_.take_memory();
  follow_stored(before);
  settle();
}

void Module::on_fault(std::string_view /*name*/, const Values& /*parameters*/) {
  broken_ = true;
  settle();
}

void Module::on_fault_end(std::string_view name) {
  broken_ = context_.fault(name) != nullptr;  // Another of the same kind may still hold.
  settle();
}

void Module::on_action(std::string_view action, const Values& /*arguments*/) {
  reset();
  if (action == "master_reset") channel_.enter_master_reset();
  settle();
}

void Module::refresh() { show("reserve_timer", channel_.reservation.seconds_left()); }

void Module::on_plugged(phone::Exchange* exchange) {
  channel_.modem.plug(exchange, *this);
  settle();
}

void Module::on_progress(phone::Progress progress) {
  channel_.modem.on_progress(progress);
  settle();
}

void Module::settle() {
  // Under instant timing, a call is answered while it is still being dialled from here.
  if (std::exchange(settling_, true)) return;
  channel_.transmit();
  relay_.advance();
  settling_ = false;
  channel_.drive_lines();
  if (broken_ || eeprom_.failed()) {
    channel_.errors.raise(ChError::device, broken_ ? "device error" : "an EEPROM write failed");
  } else {
    channel_.errors.clear(ChError::device);
  }
  const auto mode = mode_names.at(static_cast<std::size_t>(channel_.mode()));
  show("mode", std::string(channel_.restarting() ? "restarting" : mode));
  show("running_baudrate", std::int64_t{channel_.running().baudrate});
  show("call", std::string(call_names.at(static_cast<std::size_t>(channel_.modem.call()))));
  show("rts", channel_.rts());
  show("dtr", channel_.dtr());
  show("input_elements", static_cast<std::int64_t>(channel_.input.size()));
  show("output_elements", static_cast<std::int64_t>(channel_.output.size()));
  show("reservation", channel_.reservation.held());
  show("error_act", std::int64_t{channel_.errors.act()});
  show("error_his", std::int64_t{channel_.errors.his()});
}

void Module::show(std::string_view property, Value value) {
  if (context_.properties().get(property) != value) context_.set(property, std::move(value));
}

}  // namespace wirefarm::pd601
