// Every node sees every token. To spare a visit to each, the line notes when it last carried each
// kind of thing, and a chip's diagnostic bits are worked out from that when somebody looks.
#pragma once

#include <vector>

#include "devices/arcnet/station.hpp"

namespace wirefarm::arcnet {

class Sightings {
 public:
  void note_activity() { activity_ = ++count_; }
  void note_token(const Station& sender) { token_.note(++count_, sender); }
  void note_answer(const Station& sender, NodeId invited);

  // Leaves out what happened before the station came.
  void admit(Station& station) const { station.seen = count_; }

  // Sets the bits for all that has happened since the station was last shown.
  void show(Station& station, bool at_its_rate) const;

 private:
  // A sender does not see its own tokens, so the latest from anyone else is kept too.
  struct Sighting {
    std::uint64_t latest = 0;
    std::uint64_t latest_from_another = 0;
    const Station* sender = nullptr;  // Only compared.

    void note(std::uint64_t number, const Station& from);
    bool is_news_to(const Station& station) const;
  };

  bool was_answered(NodeId id, const Station& station) const;

  std::uint64_t count_ = 0;
  std::uint64_t activity_ = 0;
  Sighting token_;
  std::vector<Sighting> answers_;  // By the ID invited. A lone node needs none.
};

}  // namespace wirefarm::arcnet
