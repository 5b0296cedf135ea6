// The faults on one device or bus. Each counts and draws for itself, from the seed and the device's
// name, so the same requests get the same decisions whatever else is in the fleet.
#pragma once

#include <list>

#include "server/faults/kinds.hpp"
#include "server/faults/target.hpp"

namespace wirefarm {

// One fault on one unit.
struct Binding {
  Binding(Fault& fault, FaultSet& set, const OperationSpec& effect, std::uint64_t seed,
          const std::string& stream);

  Fault& fault;
  FaultSet& set;
  const OperationSpec* effect;
  Values parameters;
  std::array<Random, 2> random;  // One for each direction.

  Tally tally;       // Fewer strikes than hits, where one outage loses many frames.
  bool due = false;  // Strikes at the end of this event, when no model's code is running.
  bool holding = false;
  Timer end;
  Timer again;

  Hold hold() const { return fault.kind != nullptr ? fault.kind->hold : Hold::nothing; }
  bool holds(Hold what) const { return holding && hold() == what; }
  const Model& model() const;
  MemoryId memory() const { return memory_named_in(parameters, model()); }
};

class FaultSet final : Deferred {
 public:
  static constexpr std::size_t max_bindings = 64;

  FaultSet(FaultTarget& target, Loop& loop, Journal& journal, const std::uint64_t& seed)
      : target_(target), loop_(loop), journal_(journal), seed_(seed) {}
  FaultSet(const FaultSet&) = delete;
  ~FaultSet() override;

  FaultTarget& target() const { return target_; }
  Loop& loop() const { return loop_; }
  std::size_t size() const { return bindings_.size(); }

  // Both throw Error if the fault does not fit. The second is for a model that was replaced.
  void bind(Fault& fault);
  void follow_model(Fault& fault);

  void unbind(Fault& fault);
  void on_window(Fault& fault);
  void on_power_on();

  // Somebody has used the switch, so the end of a power cut must not undo that.
  void forget_power_cuts();

  // Whether tamper() would do anything with a frame that goes this way.
  bool watches_frames(Direction direction) const;

  // Returns what is left of the frame.
  std::vector<Chunk> tamper(Wire& wire, const Chunk& chunk);

  // For a model's own faults: the parameters, if it strikes.
  const Values* ask(std::string_view name, const Sighting* in_hand);

  // If a write of `size` bytes goes wrong, how many of them are written.
  std::optional<std::size_t> spoil_write(MemoryId memory, std::size_t size,
                                         const Sighting* in_hand);

  void stick_bits(MemoryId memory, std::size_t offset, Bytes& bytes) const;
  bool blocks(const Wire& wire) const;
  bool holds(Hold hold) const;
  bool is_cutting_power() const;
  bool may_strike(const Fault& fault) const;  // Or still holds. It must be bound here.

  void strike_unprompted(Binding& binding);

 private:
  const std::string& name() const { return target_.name(); }
  Binding& binding_of(const Fault& fault);
  bool fires(Binding& binding, const WireFrame* frame, std::string_view port);
  bool fires(Binding& binding, const Sighting* in_hand);
  void record(Binding& binding, const SharedPlace& place, const WireFrame* frame,
              const std::string& outcome = {});
  void apply(Binding& binding, Wire& wire, const Chunk& original, std::vector<Chunk>& chunks);
  void begin(Binding& binding);
  void finish(Binding& binding);
  void settle() override;

  FaultTarget& target_;
  Loop& loop_;
  Journal& journal_;
  const std::uint64_t& seed_;
  std::list<Binding> bindings_;
};

}  // namespace wirefarm
