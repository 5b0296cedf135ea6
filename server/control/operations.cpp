#include "server/control/operations.hpp"

#include "devices/core/named.hpp"
#include "devices/core/slip.hpp"
#include "server/base/prefetch.hpp"
#include "server/fleet/validator.hpp"
#include "server/messages/values.hpp"

namespace wirefarm {
namespace {

using Kind = Farm::Kind;

// Runs `work` for a unit, and says which if there are several.
void for_each_unit(const std::vector<Unit*>& units, const std::function<void(Unit&)>& work) {
  constexpr std::size_t ahead = 4;
  for (std::size_t index = 0; index < units.size(); ++index) {
    Unit* unit = units[index];
    if (index + ahead < units.size()) prefetch(units[index + ahead]);
    try {
      work(*unit);
    } catch (const Error& error) {
      if (units.size() == 1) throw;
      throw Error(error.refusal(), fmt::format("{}: {}", unit->name(), error.what()),
                  error.field());
    }
  }
}

void require_power(Unit& unit) {
  if (!unit.powered()) throw Error(Refusal::precondition, "the power is off");
}

void check_identity_is_free(const Unit& unit, const NamedValues& changes,
                            const std::vector<Unit*>& set_too) {
  for (const auto& [name, value] : changes) {
    if (unit.bus() == nullptr ||
        !unit.bus()->model().bus->tells_apart_by(unit.model(), unit.properties().spec(name)))
      continue;
    for (const auto& [other_name, other] : unit.bus()->members()) {
      if (other == &unit || other->properties().schema().find(name) == nullptr) continue;
      if (other->properties().get(name) != value &&
          !std::ranges::binary_search(set_too, other_name, NaturalOrder(), &Unit::name)) {
        continue;
      }
      throw Error(Refusal::invalid,
                  fmt::format("{} on the same bus would have the same {}, {}", other_name, name,
                              to_text(value)),
                  name);
    }
  }
}

Bytes payload_of(const v1::SendBytesRequest& request) {
  const auto bytes = request.has_hex()
                         ? from_hex(request.hex())
                         : to_bytes(request.has_text() ? request.text() : request.data());
  if (!bytes)
    throw Error(Refusal::invalid, quote(request.hex()) + " is not pairs of hexadecimal digits",
                "hex");
  if (bytes->empty() || bytes->size() > slip::max_wire_size) {
    throw Error(fmt::format("give 1 to {} bytes, as data, hex or text", slip::max_wire_size));
  }
  return *bytes;
}

void after_turns(Loop& loop, int turns, Loop::Task task) {
  if (turns == 0) return task();
  loop.post([&loop, turns, task = std::move(task)] { after_turns(loop, turns - 1, task); });
}

}  // namespace

void Operation::perform(StateStore::Completion done) const {
  if (check) for_each_unit(units, check);
  for_each_unit(units, act);
  when_all_durable(units, std::move(done));
}

Operation prepare(Farm& farm, const v1::SetPropertiesRequest& request) {
  const std::vector<Unit*> units = farm.targets(request.target(), Kind::either);
  const auto by_schema = std::make_shared<std::map<const Schema*, NamedValues>>();
  in_field("properties", [&] {
    const NamedValues given = from_proto(request.properties());
    if (given.empty()) throw Error("there is nothing to set");
    for_each_unit(units, [&](Unit& unit) {
      const Schema& schema = unit.properties().schema();
      if (!by_schema->contains(&schema))
        (*by_schema)[&schema] = check_properties(schema, given, Setting::while_running);
    });
  });
  const auto changes = [by_schema](const Unit& unit) -> auto& {
    return by_schema->at(&unit.properties().schema());
  };
  return {units,
          [changes](Unit& unit) {
            unit.set_properties(with_changes(unit.properties(), changes(unit)));
          },
          [changes, units, validator = Validator()](Unit& unit) mutable {
            unit.refresh();
            in_field("properties", [&] {
              check_identity_is_free(unit, changes(unit), units);
              validator.check(unit.blueprint(), with_changes(unit.properties(), changes(unit)));
            });
          }};
}

Operation prepare(Farm& farm, const v1::RunActionRequest& request) {
  const std::vector<Unit*> units = farm.targets(request.target(), Kind::either);
  const NamedValues given = in_field("arguments", [&] { return from_proto(request.arguments()); });
  std::map<const Model*, std::pair<const OperationSpec*, Values>> by_model;
  for_each_unit(units, [&](Unit& unit) {
    if (by_model.contains(&unit.model())) return;
    const OperationSpec& action = in_field(
        "action", [&]() -> auto& {
          return resolve_name(unit.model().actions, "action", request.action());
        });
    by_model.try_emplace(&unit.model(), &action, in_field("arguments", [&] {
      return Values::from_arguments(action.parameters, "argument", given);
    }));
  });
  return {units,
          [by_model](Unit& unit) {
            const auto& [action, arguments] = by_model.at(&unit.model());
            unit.run_action(*action, arguments);
          },
          require_power};
}

Operation prepare(Farm& farm, const v1::WriteMemoryRequest& request) {
  const std::vector<Unit*> units = farm.targets(request.target(), Kind::device);
  const auto memory_of = [&request](Unit& unit) {
    return resolve_range(unit, request.memory(), request.offset(), request.data().size());
  };
  for_each_unit(units, memory_of);
  return {units, [&request, memory_of](Unit& unit) {
            unit.write_memory(memory_of(unit), request.offset(), as_bytes(request.data()));
          }};
}

Operation prepare(Farm& farm, const v1::SetPowerRequest& request) {
  const std::string state = fold_name(request.state());
  if (state != "on" && state != "off" && state != "cycle") {
    throw Error(Refusal::invalid, unknown_name("state", request.state(), {"on", "off", "cycle"}),
                "state");
  }
  return {farm.targets(request.target(), Kind::device), [state](Unit& unit) {
            if (FaultSet* faults = unit.faults_if_any()) faults->forget_power_cuts();
            if (state != "on") unit.power_off();
            if (state != "off") unit.power_on();
          }};
}

Operation prepare(Farm& farm, const v1::FactoryResetRequest& request) {
  return {farm.targets(request.target(), Kind::device), &Unit::factory_reset};
}

Operation prepare(Farm& farm, const v1::SendBytesRequest& request) {
  const std::vector<Unit*> units = farm.targets(request.target(), Kind::either);
  for_each_unit(units, [&](Unit& unit) { port_of(unit, request.port()); });
  const Direction direction = one_direction(request.direction(), Direction::from_device);
  return {units,
          [port = request.port(), direction, bytes = payload_of(request)](Unit& unit) {
            unit.path().inject(port_of(unit, port), direction, bytes);
          },
          require_power};
}

Unit& only_target(const Farm& farm, const std::string& target) {
  const std::vector<Unit*> units = farm.targets(target, Farm::Kind::either);
  if (units.size() == 1) return *units[0];
  throw Error(Refusal::invalid,
              fmt::format("it matches {} devices, and this takes one", units.size()), "target");
}

PortId port_of(const Unit& unit, const std::string& name) {
  return in_field("port", [&] { return resolve_port(unit.model(), name); });
}

Direction one_direction(const std::string& text, Direction usual) {
  if (text.empty()) return usual;
  if (const auto direction = parse_direction(text)) return *direction;
  throw Error(Refusal::invalid, "bytes go either to_device or from_device", "direction");
}

MemoryId resolve_range(const Unit& unit, const std::string& memory, std::size_t offset,
                       std::size_t size) {
  const std::vector<MemorySpec>& memories = unit.model().memories;
  const MemorySpec& spec = in_field(
      "memory", [&]() -> auto& { return resolve_name(memories, "memory", memory); });
  const MemoryId id = &spec - memories.data();
  if (unit.state().memories[id].holds(offset, size)) return id;
  throw Error(fmt::format("{} bytes at {} do not fit in {}, which has {}", size, offset, spec.name,
                          spec.size));
}

const ValueSpec& resolve_readable(const Unit& unit, const std::string& property) {
  const ValueSpec& spec = unit.properties().schema().resolve("property", property);
  if (spec.access == Access::write_only) throw Error(spec.name + " can be set, but not read back");
  return spec;
}

void when_all_durable(const std::vector<Unit*>& units, StateStore::Completion done) {
  struct Count {
    std::size_t waiting;
    StateStore::Completion done;
    std::optional<Error> failure;
  };
  const auto tally = std::make_shared<Count>(Count{units.size() + 1, std::move(done)});
  const StateStore::Completion count_one = [tally](const Error* failure) {
    if (failure != nullptr) tally->failure = *failure;
    if (--tally->waiting == 0) tally->done(tally->failure ? &*tally->failure : nullptr);
  };
  for_each_unit(units, [&](Unit& unit) { unit.path().when_durable(count_one); });
  count_one(nullptr);
}

// A test that writes to a socket and then advances expects that order. Each turn of the loop polls
// the sockets once, and a new client's first bytes take a few.
void advance(Farm& farm, Duration duration, StateStore::Completion done) {
  constexpr int turns = 6;
  after_turns(farm.loop(), turns, [&farm, duration, done = std::move(done)] {
    try {
      farm.loop().advance(duration, [done] { done(nullptr); });
    } catch (const Error& error) {
      done(&error);
    }
  });
}

}  // namespace wirefarm
