#include "server/unit/ports.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "server/unit/unit.hpp"

namespace wirefarm {
namespace {

constexpr std::size_t max_retired = 16;

bool is_open(const Unit& unit, const Wire& wire) {
  return unit.faults_if_any() == nullptr || !unit.faults_if_any()->blocks(wire);
}

}  // namespace

Ports::Ports(Unit& unit) : unit_(unit), ports_(unit.model().ports.size()) {}

void Ports::add(const WireSpec& spec, std::string id, std::unique_ptr<Transport> transport) {
  auto place = std::make_shared<Place>(
      Place{unit_.blueprint().identity, unit_.model().ports[spec.port].name, std::move(id)});
  Wire& wire = *wires_.emplace_back(std::make_unique<Wire>(
      unit_.loop(), unit_.journal(), unit_.path(), spec, std::move(place), std::move(transport)));
  // One that could not be opened is tried again here, which notes why.
  wire.set_listening(is_open(unit_, wire));
  if (!unit_.host().has_started()) return;
  wire.start();
  on_flow_changed();
  on_clients_changed(spec.port, true);
}

void Ports::remove(const Wire& wire) {
  const PortId port = wire.spec().port;
  const auto found = std::ranges::find(wires_, &wire, &std::unique_ptr<Wire>::get);
  (*found)->retire();
  retired_.push_back(std::move(*found));
  wires_.erase(found);
  if (retired_.size() > max_retired) retired_.front()->discard_backlog("the endpoint was removed");
  std::erase_if(retired_, [](const auto& each) { return !each->is_playing_out(); });
  on_clients_changed(port, true);
}

void Ports::follow_identity() {
  for (const auto& wire : wires_) {
    const Place& old = *wire->place();
    wire->set_place(
        std::make_shared<Place>(Place{unit_.blueprint().identity, old.port, old.endpoint}));
  }
}

void Ports::follow_model() {
  for (const auto& wire : retired_) wire->discard_backlog("the model was replaced");
  retired_.clear();
  const std::vector<Port> before =
      std::exchange(ports_, std::vector<Port>(unit_.model().ports.size()));
  for (const auto& wire : wires_) {
    const PortId port = resolve_port(unit_.model(), wire->place()->port);
    ports_[port] = before[wire->spec().port];
    wire->follow_port(port);
  }
}

void Ports::update_listening() {
  for (const auto& wire : wires_) wire->set_listening(is_open(unit_, *wire));
}

bool Ports::has_client(PortId port) const {
  return find([&](const Wire& wire) { return wire.spec().port == port && wire.has_client(); }) !=
         nullptr;
}

void Ports::on_clients_changed(PortId port, bool even_if_same) {
  const bool has_one = has_client(port);
  if (std::exchange(ports_[port].had_client, has_one) == has_one && !even_if_same) return;
  unit_.host().run([port](Device& device) { device.on_clients_changed(port); });
}

void Ports::on_gateway_lines(const Wire& wire, const GatewayLines& lines) {
  const PortId port = wire.spec().port;
  if (std::exchange(ports_[port].gateway_lines, lines) == lines) return;
  if (!wire.traits().internal) {
    const auto level = [](bool on) { return on ? "on" : "off"; };
    unit_.journal().record(wire.place(), EntryKind::connection,
                           {"lines", fmt::format("dtr={} rts={} break={}", level(lines.dtr),
                                                 level(lines.rts), level(lines.sending_break))});
  }
  unit_.host().run([&](Device& device) { device.on_lines(port, lines); });
}

void Ports::repeat_gateway_lines() {
  for (PortId port = 0; port < ports_.size(); ++port) {
    if (const auto& lines = ports_[port].gateway_lines) {
      unit_.host().run([&](Device& device) { device.on_lines(port, *lines); });
    }
  }
}

void Ports::set_lines(PortId port, const DeviceLines& lines) {
  ports_.at(port).lines = lines;
  for (const auto& wire : wires_) {
    if (!lines.cts && wire->spec().port == port && wire->traits().modem_lines) wire->drop_cts();
  }
  on_flow_changed();
}

void Ports::hold_output(PortId port, bool held) {
  ports_.at(port).output_held = held;
  on_flow_changed();
}

void Ports::hold_input(bool held) {
  input_holders_ += held ? 1 : -1;
  if (held) for_all_wires([](Wire& wire) { wire.hold_input(); });
  on_flow_changed();
}

void Ports::reset_lines() {
  for (Port& port : ports_)
    port = {.gateway_lines = port.gateway_lines, .had_client = port.had_client};
  flow_changed_ = true;
}

void Ports::update_flow() {
  const bool changed = std::exchange(flow_changed_, false);
  for (const auto& wire : wires_) {
    if (!changed && !wire->traits().modem_lines) continue;
    const Port& port = ports_[wire->spec().port];
    wire->set_flow(unit_.powered() ? port.lines : DeviceLines{false, false, false, false},
                   unit_.powered() && port.output_held, input_holders_ > 0);
  }
  if (!changed) return;
  for (const auto& wire : retired_)
    wire->set_flow(ports_[wire->spec().port].lines, false, input_holders_ > 0);
}

void Ports::on_progress() {
  for_all_wires([](Wire& wire) { wire.on_progress(); });
}

void Ports::on_power_off() {
  input_holders_ = 0;
  for_all_wires([](Wire& wire) { wire.clear("the power went off"); });
  on_flow_changed();
}

void Ports::discard_backlogs(std::string_view why) {
  for_all_wires([why](Wire& wire) { wire.discard_backlog(why); });
}

void Ports::start_over() {
  constexpr std::string_view why = "the farm was reset";
  discard_backlogs(why);
  for (const auto& wire : wires_) {
    wire->clear(why);
    wire->start_over();
  }
}

void Ports::on_flow_changed() {
  flow_changed_ = true;
  unit_.path().settle_soon();
}

}  // namespace wirefarm
