// Drives one model with bytes, time, faults and outside changes. The rig throws if it misbehaves.
#include <numeric>

#include "devices/core/error.hpp"
#include "devices/webchip/framing.hpp"
#include "tests/devices/rig.hpp"
#include "tests/fuzz/targets.hpp"

namespace wirefarm::fuzz {
namespace {

Value value_for(const ValueSpec& spec, FuzzedDataProvider& input) {
  if (!spec.choices.empty() && input.ConsumeBool()) return pick(spec.choices, input);
  switch (spec.type) {
    case ValueType::boolean:
      return input.ConsumeBool();
    case ValueType::integer:
    case ValueType::number:
      return input.ConsumeIntegralInRange(static_cast<std::int64_t>(std::max(spec.min, -1e15)),
                                          static_cast<std::int64_t>(std::min(spec.max, 1e15)));
    case ValueType::bytes:
      return to_hex(as_bytes(input.ConsumeRandomLengthString(600)));
    case ValueType::duration:
      return format_duration(std::chrono::milliseconds(input.ConsumeIntegral<std::uint16_t>()));
    default:
      return input.ConsumeRandomLengthString(300);
  }
}

NamedValues values_for(const Schema& schema, FuzzedDataProvider& input) {
  NamedValues values;
  for (const ValueSpec& spec : schema) {
    if (input.ConsumeBool()) values[spec.name] = value_for(spec, input);
  }
  return values;
}

// A refusal is the right answer to most of these.
void meddle(const Model& model, test::Rig& rig, FuzzedDataProvider& input) {
  try {
    const auto choice = input.ConsumeIntegralInRange(0, 3);
    if (choice == 0 && !model.actions.empty()) {
      const OperationSpec& action = pick(model.actions, input);
      rig.act(action.name, values_for(action.parameters, input));
    } else if (choice == 1 && !model.faults.empty()) {
      const OperationSpec& fault = pick(model.faults, input);
      rig.inject(fault.name, values_for(fault.parameters, input));
    } else {
      const ValueSpec& spec = pick(rig.properties().schema(), input);
      if (spec.access != Access::at_creation) rig.change({{spec.name, value_for(spec, input)}});
    }
  } catch (const Error&) {
    return;
  }
}

void step(const Model& model, test::Rig& rig, FuzzedDataProvider& input) {
  const auto port = input.ConsumeIntegralInRange<PortId>(0, model.ports.size() - 1);
  switch (input.ConsumeIntegralInRange(0, 9)) {
    case 5:
      return rig.fall_silent(port);
    case 6:
      return rig.advance(std::chrono::microseconds(1 << input.ConsumeIntegralInRange(0, 24)));
    case 7:
      return meddle(model, rig, input);
    case 8:
      rig.clear_faults();
      return rig.power_cycle();
    case 9:
      if (!rig.clients.insert(port).second) rig.clients.erase(port);
      rig.endpoints = rig.clients;
      return rig.device().on_clients_changed(port);
    default:
      const Bytes bytes = wire_bytes(model, input);
      const Protocol& protocol = rig.device().protocol(port);
      protocol.decode(input.ConsumeBool() ? Direction::to_device : Direction::from_device, bytes);
      const bool datagram = protocol.medium != Medium::stream && input.ConsumeBool();
      datagram ? rig.receive(port, Frame{.bytes = bytes}) : rig.receive(port, bytes);
  }
}

}  // namespace

Bytes wire_bytes(const Model& model, FuzzedDataProvider& input) {
  Bytes bytes = to_bytes(input.ConsumeRandomLengthString(700));
  if (input.ConsumeBool()) return bytes;
  if (model.name == "ip71x") {
    bytes.insert(bytes.begin(), static_cast<std::uint8_t>(bytes.size() + 1));
    bytes.push_back(static_cast<std::uint8_t>(std::accumulate(bytes.begin(), bytes.end(), 0)));
  } else if (model.name == "webchip") {
    Bytes packet = test::hex("00 00 00 01 99 80 00 00 00 00 01 D8");
    append(packet, bytes);
    if (const auto parsed = webchip::Packet::from_bytes(packet)) return webchip::enframe(*parsed);
  }
  return bytes;
}

void model_target(const Model& model, ByteView bytes) {
  FuzzedDataProvider input(bytes.data(), bytes.size());
  NamedValues properties;
  if (model.name == "webchip")
    properties = {{"device_id", "99800000000001D8"}, {"blank", input.ConsumeBool()}};
  test::Rig rig(model, properties, input.ConsumeBool());
  while (input.remaining_bytes() > 0) step(model, rig, input);
  rig.device().refresh();
}

}  // namespace wirefarm::fuzz
