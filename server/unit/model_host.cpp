#include "server/unit/model_host.hpp"

#include "devices/core/named.hpp"
#include "server/unit/lan.hpp"
#include "server/unit/proxy.hpp"
#include "server/unit/unit.hpp"

namespace wirefarm {
namespace {

// Stands in for a device that could not be made. It never gets power.
class Broken final : public Device {
  const Protocol& protocol(PortId /*port*/) const override { return raw_bytes; }
  std::optional<LineSettings> line(PortId /*port*/) const override { return std::nullopt; }
  void on_frame(PortId /*port*/, const Frame& /*frame*/) override {}
};

}  // namespace

ModelHost::ModelHost(Unit& unit) : unit_(unit), random_(unit.services().seed, name()) {}

bool ModelHost::make_device() {
  const bool is_proxy = unit_.blueprint().proxy != nullptr;
  auto made = guarded(
      name(),
      [&] { return is_proxy ? std::make_unique<Proxy>(unit_) : unit_.model().create(*this); },
      [] { return std::unique_ptr<Device>(); });
  proxy_ = is_proxy ? static_cast<Proxy*>(made.get()) : nullptr;
  const bool is_made = made != nullptr;
  device_ = is_made ? std::move(made) : std::make_unique<Broken>();
  return is_made;
}

void ModelHost::start() {
  running_ = make_device();
  run([](Device& device) { device.on_power_on(); });
}

void ModelHost::stop() {
  if (proxy_ != nullptr) proxy_->on_power_off();
  running_ = false;
  timers_.clear();
}

void ModelHost::start_over() { random_ = Random(unit_.services().seed, name()); }

const Protocol& ModelHost::protocol(PortId port) const {
  return guarded(
      name(), [&]() -> auto& { return device_->protocol(port); },
      []() -> auto& { return raw_bytes; });
}

std::optional<LineSettings> ModelHost::line(PortId port) const {
  return guarded(
      name(), [&] { return device_->line(port); }, [] { return std::optional<LineSettings>(); });
}

const std::string& ModelHost::name() const { return unit_.name(); }
void ModelHost::settle_soon() { unit_.path().settle_soon(); }

// After a torn write the model's code runs on to the end of the event, but the device is dead.
bool ModelHost::is_acting() const {
  const FaultSet* faults = unit_.faults_if_any();
  return running_ && (faults == nullptr || !faults->is_cutting_power());
}

Time ModelHost::now() const { return unit_.loop().now(); }
bool ModelHost::keeps_delays() const { return unit_.keeps_delays(); }
const Values& ModelHost::properties() const { return unit_.properties(); }

const std::vector<Values>& ModelHost::objects() const {
  static const std::vector<Values> none;
  const auto& declarations = unit_.blueprint().declarations;
  return declarations ? declarations->objects : none;
}

void ModelHost::set(std::string_view property, Value value) {
  if (is_acting()) unit_.live_state().set(properties().spec(property), std::move(value));
}

Bytes ModelHost::read(MemoryId memory, std::size_t offset, std::size_t size) const {
  Bytes bytes = unit_.read_stored(memory, offset, size);
  if (const FaultSet* faults = unit_.faults_if_any()) faults->stick_bits(memory, offset, bytes);
  return bytes;
}

bool ModelHost::write(MemoryId memory, std::size_t offset, ByteView bytes) {
  if (!is_acting()) return false;
  unit_.reporter().on_reaction();
  FaultSet* faults = unit_.faults_if_any();
  const auto survivors = faults != nullptr
                             ? faults->spoil_write(memory, bytes.size(), unit_.reporter().in_hand())
                             : std::nullopt;
  unit_.live_state().write(memory, offset, bytes.first(survivors.value_or(bytes.size())));
  return !survivors;
}

void ModelHost::send(PortId port, ByteView frame, const Delivery& delivery) {
  if (is_acting() && !unit_.hangs()) unit_.path().queue(port, frame, delivery);
}

void ModelHost::hold_output(PortId port, bool held) { unit_.ports().hold_output(port, held); }
void ModelHost::set_lines(PortId port, const DeviceLines& lines) {
  unit_.ports().set_lines(port, lines);
}
bool ModelHost::has_client(PortId port) const { return unit_.ports().has_client(port); }
bool ModelHost::bus_is_busy() const { return unit_.seat().bus_is_busy(); }

void ModelHost::jam(PortId port, Duration time) {
  for (const auto& wire : unit_.wires()) {
    if (wire->spec().port == port) wire->jam(now() + time);
  }
}

bool ModelHost::has_endpoint(PortId port) const { return unit_.ports().first_on(port) != nullptr; }

void ModelHost::start_timer(TimerId timer, Duration after) {
  if (!running_) return;
  timers_[timer].start_in(unit_.loop().clock(), after, [this, timer] {
    timers_.erase(timer);
    run([timer](Device& device) { device.on_timer(timer); });
  });
}

void ModelHost::report(std::string_view finding, std::string detail) {
  report_own(resolve_name(model().findings, "finding", finding), std::move(detail));
}

void ModelHost::note(std::string_view event, std::string text) {
  unit_.reporter().note(event, std::move(text));
}

void ModelHost::trace(PortId port, Direction direction, ByteView frame) {
  const WireFrame traced{{protocol(port).share(), direction}, frame};
  unit_.reporter().record(unit_.place(port), traced);
  unit_.services().taps.tell(
      name(), [&](Tap& tap) { tap.on_frame(model().ports[port].name, traced, now()); });
}

const Values* ModelHost::fault(std::string_view name) {
  FaultSet* faults = unit_.faults_if_any();
  return faults != nullptr ? faults->ask(name, unit_.reporter().in_hand()) : nullptr;
}

std::optional<SocketAddress> ModelHost::listening_address(PortId port) const {
  const Wire* wire = Lan::udp_socket_of(unit_);
  if (wire == nullptr) {
    wire = unit_.ports().find(
        [port](const Wire& each) { return each.spec().port == port && each.traits().datagrams; });
  }
  return wire != nullptr ? std::optional(wire->transport().address()) : std::nullopt;
}

const Model& ModelHost::model() const { return unit_.model(); }
std::uint64_t ModelHost::seed() const { return unit_.services().seed; }
bool ModelHost::is_excused() const { return unit_.reporter().is_excused(); }

bool ModelHost::is_stray() const {
  const FrameInHand* frame = unit_.reporter().in_hand();
  return frame != nullptr && frame->info.overheard && is_excused();
}

void ModelHost::report_own(const FindingSpec& finding, std::string detail) {
  unit_.reporter().report(finding, std::move(detail));
}

void ModelHost::report_failure(std::string detail) {
  unit_.reporter().report_failure(std::move(detail));
}

void ModelHost::hang_up(PortId port, const std::optional<Peer>& client) {
  if (is_acting() && !unit_.hangs()) unit_.path().queue_hang_up(port, client);
}

void ModelHost::hold_input(bool held) { unit_.ports().hold_input(held); }
Duration ModelHost::time_to_yield() const { return unit_.loop().time_to_next_turn(); }
void ModelHost::commit_at_leisure(bool leisurely) { unit_.live_state().set_leisurely(leisurely); }

}  // namespace wirefarm
