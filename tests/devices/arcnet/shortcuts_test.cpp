// The model skips rotations, invitations and whole reconfigurations. Whatever is done to it, its
// registers and the times of its interrupts must be those of a simulation that skips nothing.
#include <gtest/gtest.h>

#include "devices/core/random.hpp"
#include "tests/devices/arcnet/network.hpp"
#include "tests/devices/arcnet/plain_ring.hpp"

namespace wirefarm::test {
namespace {

using namespace std::chrono_literals;

std::vector<int> draw_ids(Random& random) {
  std::set<int> ids;
  const std::uint64_t lowest = random.chance(0.5) ? 1 : 240;
  for (std::uint64_t count = 1 + random.below(6); ids.size() < count;) {
    ids.insert(static_cast<int>(lowest + random.below(256 - lowest)));
  }
  return {ids.begin(), ids.end()};
}

// The model and the plain simulation, driven alike.
class Twins {
 public:
  explicit Twins(std::uint64_t seed)
      : random_(seed, "arcnet"),
        ids_(draw_ids(random_)),
        half_rate_(random_.chance(0.25)),
        shortest_timer_(random_.chance(0.5)),
        plain_(ids_, half_rate_ ? 2 : 1, shortest_timer_ ? 420ms : 840ms) {
    for (const int id : ids_) {
      chips_.push_back(&network_.chip());
      chips_.back()->ask(
          fmt::format("02 05 02 02 07 {} 02 05 04 02 07 {} 02 06 1D 02 07 {} 02 01 0E",
                      half_rate_ ? "08" : "06", shortest_timer_ ? "03" : "02", byte_text(id)));
    }
    for (std::size_t index = 0; index < ids_.size(); ++index) {
      if (random_.chance(0.9)) toggle_txen(*chips_[index], plain_.nodes[index]);
    }
  }

  void take_a_step() {
    static constexpr std::pair<int, void (Twins::*)(Seat&, PlainRing::Node&)> steps[] = {
        {30, &Twins::wait},       {20, &Twins::look},      {10, &Twins::transmit},
        {6, &Twins::receive},     {3, &Twins::disable},    {8, &Twins::set_tentative_id},
        {8, &Twins::set_mask},    {10, &Twins::clear_all}, {3, &Twins::toggle_txen},
        {2, &Twins::toggle_mute},
    };
    const std::size_t index = random_.below(ids_.size());
    auto share = static_cast<int>(random_.below(100));
    const auto* step = steps;
    while ((share -= step->first) >= 0) ++step;
    (this->*step->second)(*chips_[index], plain_.nodes[index]);
    plain_.update_interrupts();

    // This does not touch the model, so it shows whether its timers were set in time.
    for (std::size_t node = 0; node < ids_.size(); ++node) {
      EXPECT_EQ(chips_[node]->edges, plain_.nodes[node].edges) << "node " << ids_[node];
    }
  }

 private:
  int draw_id() {
    return random_.chance(0.8) ? ids_[random_.below(ids_.size())]
                               : static_cast<int>(random_.below(256));
  }

  void wait(Seat& /*chip*/, PlainRing::Node& /*node*/) {
    constexpr Duration limits[] = {300us, 2ms, 2ms, 20ms, 20ms, 300ms, 300ms, 3s};
    const Duration time(random_.below(limits[random_.below(std::size(limits))].count()));
    network_.advance(time);
    plain_.advance(time);
  }

  void look(Seat& chip, PlainRing::Node& node) {
    EXPECT_EQ(chip.ask("01 00 01 01"),
              byte_text(node.status()) + ' ' + byte_text(node.diagnostics));
    node.diagnostics &= 0x0A;
    EXPECT_EQ(chip.get("next_id"), fmt::format("{}", node.next_id));
    EXPECT_EQ(network_.bus.get("token"),
              fmt::format("{}", plain_.holder != nullptr ? plain_.holder->id : 0));
    EXPECT_EQ(network_.bus.get("reconfigurations"), fmt::format("{}", plain_.reconfigurations));
  }

  void transmit(Seat& chip, PlainRing::Node& node) {
    if (node.destination >= 0) return;
    node.destination = random_.chance(0.2) ? 0 : draw_id();
    node.flags &= ~0x02;
    node.naks = 0;
    chip.ask(
        fmt::format("02 02 42 02 03 01 02 04 {} 02 04 FF 02 01 0B", byte_text(node.destination)));
  }

  void receive(Seat& chip, PlainRing::Node& node) {
    node.receiving = true;
    chip.ask("02 01 94");
  }

  void disable(Seat& chip, PlainRing::Node& node) {
    node.disabling = node.destination >= 0;
    chip.ask("02 01 01");
  }

  void set_tentative_id(Seat& chip, PlainRing::Node& node) {
    node.tentative_id = draw_id();
    chip.ask("02 05 00 02 07 " + byte_text(node.tentative_id));
  }

  void set_mask(Seat& chip, PlainRing::Node& node) {
    node.mask = static_cast<int>(random_.next() & random_.next() & 0x8F);
    chip.ask("02 00 " + byte_text(node.mask));
  }

  // RECON, EXCNAK and NEW NXTID, with the mask off meanwhile.
  void clear_all(Seat& chip, PlainRing::Node& node) {
    const int mask = std::exchange(node.mask, 0);
    plain_.update_interrupts();
    node.flags &= ~0x04;
    node.diagnostics &= ~0x0A;
    node.mask = mask;
    chip.ask("02 00 00 02 01 1E 02 05 03 01 07 02 00 " + byte_text(mask));
  }

  void toggle_txen(Seat& chip, PlainRing::Node& node) {
    plain_.set_line(node, !node.txen, node.mute);
    chip.ask(node.txen ? "02 06 3C" : "02 06 1C");
  }

  void toggle_mute(Seat& chip, PlainRing::Node& node) {
    plain_.set_line(node, node.txen, !node.mute);
    node.mute ? chip.inject("mute") : chip.clear_faults();
  }

  Random random_;
  std::vector<int> ids_;
  bool half_rate_;
  bool shortest_timer_;
  PlainRing plain_;
  Network network_;
  std::vector<Seat*> chips_;
};

TEST(ArcnetShortcuts, AnyHistoryEndsAsInThePlainSimulation) {
  for (std::uint64_t seed = 1; seed <= 100 && !HasFailure(); ++seed) {
    Twins twins(seed);
    for (int step = 0; step < 120 && !HasFailure(); ++step) {
      SCOPED_TRACE(fmt::format("seed {}, step {}", seed, step));
      twins.take_a_step();
    }
  }
}

}  // namespace
}  // namespace wirefarm::test
