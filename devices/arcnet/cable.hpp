// The cable that joins `arcnet` nodes. It is one segment, or two while it is cut.
#pragma once

#include <memory>

#include "devices/arcnet/node.hpp"
#include "devices/bus/bus.hpp"

namespace wirefarm::arcnet {

class Cable final : public Bus {
 public:
  static constexpr Duration shortest_storm_interval = std::chrono::milliseconds(25);

  explicit Cable(Context& context);

  const Protocol& protocol(PortId port) const override;
  std::optional<LineSettings> line(PortId /*port*/) const override { return std::nullopt; }

  void on_join(Member& member) override;
  void on_leave(Member& member) override;
  void on_frame(PortId /*port*/, const Frame& /*frame*/) override {}  // It takes no endpoints.
  void on_timer(TimerId timer) override;
  void refresh() override;
  void on_fault(std::string_view name, const Values& parameters) override;
  void on_fault_end(std::string_view name) override;

 private:
  // The stranger of the `duplicate_id` fault: a chip that only passes the token.
  struct Impostor {
    Impostor() { station.made_by_fault = true; }

    Board board;
    Station station{board};
    Segment* segment = nullptr;
  };

  Segment& side_of(std::int64_t id) { return id > cut_above_ ? far_ : near_; }
  void cut(std::int64_t above);
  void heal();
  void move_stations();
  void storm();
  void add_impostor(NodeId id);
  void remove_impostor();

  Context& context_;
  Statistics statistics_;
  Segment near_;
  Segment far_;
  std::vector<Member*> members_;
  std::int64_t cut_above_ = highest_id;
  Duration storm_interval_{};
  std::unique_ptr<Impostor> impostor_;
};

}  // namespace wirefarm::arcnet
