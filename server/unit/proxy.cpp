#include "server/unit/proxy.hpp"

#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "server/unit/unit.hpp"

namespace wirefarm {
namespace {

// With more than this waiting for the upstream, the gateway is held up.
constexpr std::size_t congested = 4096;

// A PTY does not tell of new settings, and a gateway that only listens sends nothing to show them.
constexpr Duration look_interval = std::chrono::milliseconds(50);

constexpr char connecting[] = "it is still connecting";

}  // namespace

Proxy::Running::Running(Proxy& proxy)
    : upstream(proxy.unit_.loop(), proxy.unit_.services().upstreams, proxy.spec_->upstream, proxy),
      output(proxy.unit_, proxy.protocol_, upstream) {}

Proxy::Proxy(Unit& unit)
    : unit_(unit), spec_(unit.blueprint().proxy), protocol_(unit.services(), *spec_) {}

void Proxy::on_power_on() {
  running_ = std::make_unique<Running>(*this);
  context().set("connected", false);
  context().set("problem", std::string(connecting));
  on_device_lines({false, false, false, false});
  set_line({});
  running_->upstream.connect();
  if (const Wire* wire = unit_.ports().find(std::mem_fn(&Wire::has_client)))
    gateway_ = wire->session();
  follow_gateway();
}

void Proxy::on_power_off() {
  constexpr std::string_view why = "the power went off";
  on_lost(running_->upstream.unsent(), why);
  const std::size_t held = running_->output.clear();
  if (Wire* wire = gateway()) wire->lose(Direction::from_device, held, why);
  running_.reset();
}

bool Proxy::may_cut_through() const {
  const bool needs_frames =
      spec_->upstream.scheme == Scheme::udp && protocol_.requests().medium != Medium::stream;
  return !needs_frames && !unit_.watches_frames(Direction::to_device);
}

// A model gets a message without its SLIP, but the hardware gets the very bytes.
void Proxy::on_frame(PortId /*port*/, const Frame& frame) {
  const FrameInHand& in_hand = *unit_.reporter().in_hand();
  last_session_ = frame.from.endpoint;
  if (in_hand.wire != nullptr) {
    gateway_ = in_hand.wire->session();
    set_line(in_hand.wire->sender_line());
  }
  running_->output.end_turn();
  const auto& [framing, bytes] = in_hand.frame;
  if (spec_->upstream.scheme == Scheme::udp) {
    running_->upstream.send(frame.bytes);
  } else if (framing.protocol->medium == Medium::messages && !framing.slip) {
    running_->upstream.send(slip::encode(bytes));
  } else {
    running_->upstream.send(bytes);
  }
  update_hold();
}

void Proxy::on_client(PortId /*port*/, const Peer& client, bool arrived) {
  if (!arrived) return;
  gateway_ = last_session_ = client.endpoint;
  if (spec_->redial || !running_->upstream.is_open()) running_->upstream.connect();
  // Opening a port raises DTR and RTS, which the last client may have dropped.
  const Wire* wire = gateway();
  if (wire != nullptr && !wire->traits().modem_lines) running_->upstream.set_lines({});
  follow_gateway();
}

void Proxy::on_lines(PortId /*port*/, const GatewayLines& lines) {
  follow_gateway();
  running_->upstream.set_lines(lines);
}

Context& Proxy::context() const { return unit_.host(); }

Wire* Proxy::gateway() const {
  return unit_.ports().find([this](const Wire& wire) {
    return wire.session() == gateway_ || wire.is_past_session(gateway_);
  });
}

void Proxy::set_line(ClientLine line) {
  if (const auto& usual = protocol_.line()) {
    const LineSettings all = line.over(*usual);
    line = {all.baud, all.data_bits, all.parity, all.stop_bits, all.hardware_flow};
  }
  running_->upstream.set_line(line);
}

// Bytes that still wait bring the settings that they were sent with.
void Proxy::follow_gateway() {
  const Wire* wire = gateway();
  if (!spec_->upstream.has_serial_line() || wire == nullptr || !wire->has_client()) return;
  const ClientLine line = wire->transport().client_line();
  if (line != ClientLine() && !wire->has_input()) set_line(line);
  running_->next_look.start_in(unit_.loop().real_clock(), look_interval,
                               [this] { follow_gateway(); });
}

void Proxy::update_hold() {
  const bool holds = running_->upstream.unsent() > congested;
  if (std::exchange(holds_input_, holds) != holds) unit_.ports().hold_input(holds);
}

void Proxy::on_connected() {
  const std::string place = to_string(spec_->upstream);
  if (const auto& problem = unit_.properties().text("problem");
      !problem.empty() && problem != connecting)
    log_info(fmt::format("{}: connected to {}", unit_.name(), place));
  context().set("problem", std::string());
  context().set("connected", true);
  context().note("upstream_connected", place);
  // A serial line soon tells its own. Should it not, a gateway must still be able to send.
  on_device_lines(spec_->upstream.has_serial_line() ? DeviceLines{true, false, false, false}
                                                    : DeviceLines());
}

void Proxy::on_problem(const std::string& why) {
  running_->output.flush();
  if (unit_.properties().text("problem") == why) return;
  const bool was_connected = unit_.properties().boolean("connected");
  log_warning(fmt::format("{}: {}", unit_.name(), why));
  context().set("connected", false);
  context().set("problem", why);
  context().note(was_connected ? "upstream_lost" : "unreachable", why);
  on_device_lines({false, false, false, false});
}

void Proxy::on_lost(std::size_t bytes, std::string_view why) {
  if (Wire* wire = gateway()) return wire->lose(Direction::to_device, bytes, why);
  if (bytes > 0) context().note("lost", fmt::format("{} bytes to the device: {}", bytes, why));
}

void Proxy::on_line(const LineSettings& line) {
  line_ = line;
  unit_.path().settle_soon();  // That tells the clients who ask.
}

}  // namespace wirefarm
