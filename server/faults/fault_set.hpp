// The faults on one device or bus. Each counts and draws for itself, from the seed and the device's
// name, so the same requests get the same decisions whatever else is in the fleet.
#pragma once

#include <list>

#include "server/faults/fault.hpp"
#include "server/faults/kinds.hpp"
#include "server/fleet/unit.hpp"

namespace wirefarm {

// One fault on one unit.
struct Binding {
  Binding(Fault& fault, Unit& unit, const OperationSpec& effect, const std::string& stream);

  Fault& fault;
  Unit& unit;
  const OperationSpec& effect;
  Values parameters;
  std::array<Random, 2> random;  // One for each direction.

  std::uint64_t seen = 0;
  std::uint64_t strikes = 0;  // Fewer than its hits, where one outage loses many frames.
  bool due = false;           // Strikes at the end of this event, when no model's code is running.
  bool holding = false;
  Timer end;
  Timer again;

  bool covers(const Wire* wire) const;
  bool holds(Hold hold) const {
    return holding && fault.kind != nullptr && fault.kind->hold == hold;
  }
};

class FaultSet final : Deferred {
 public:
  static constexpr std::size_t max_bindings = 64;

  explicit FaultSet(Unit& unit) : unit_(unit) {}
  FaultSet(const FaultSet&) = delete;
  ~FaultSet() override;

  std::size_t size() const { return bindings_.size(); }

  void bind(Fault& fault, const OperationSpec& effect);
  void unbind(Fault& fault);
  void on_window(Fault& fault);
  void on_power_on();

  // Somebody has used the switch, so the end of a power cut must not undo that.
  void forget_power_cuts();

  void tamper(Wire& wire, const Parcel& parcel);

  // For a model's own faults: the parameters, if it strikes.
  const Values* ask(std::string_view name, const Occasion* occasion);

  // If a write of `size` bytes goes wrong, how many of them are written.
  std::optional<std::size_t> spoil_write(MemoryId memory, std::size_t size,
                                         const Occasion* occasion);

  void stick_bits(MemoryId memory, std::size_t offset, Bytes& bytes) const;
  bool blocks(const Wire& wire) const;
  bool holds(Hold hold) const;
  bool hangs() const { return holds(Hold::device); }
  bool is_cutting_power() const;

  void strike_unprompted(Binding& binding);

 private:
  bool fires(Binding& binding, const WireFrame* frame, std::string_view port);
  bool fires(Binding& binding, const Occasion* occasion);
  void record(Binding& binding, const SharedPlace& place, const WireFrame* frame,
              const std::string& outcome = {});
  void apply(Binding& binding, Wire& wire, const Parcel& original, std::vector<Parcel>& parcels);
  void begin(Binding& binding);
  void finish(Binding& binding);
  void settle() override;

  Unit& unit_;
  std::list<Binding> bindings_;
};

}  // namespace wirefarm
