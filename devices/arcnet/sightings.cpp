#include "devices/arcnet/sightings.hpp"

namespace wirefarm::arcnet {

void Sightings::Sighting::note(std::uint64_t number, const Station& from) {
  if (sender != &from) latest_from_another = latest;
  latest = number;
  sender = &from;
}

bool Sightings::Sighting::is_news_to(const Station& station) const {
  return (sender == &station ? latest_from_another : latest) > station.seen;
}

void Sightings::note_answer(const Station& sender, NodeId invited) {
  if (invited >= answers_.size()) answers_.resize(invited + 1);
  answers_[invited].note(++count_, sender);
}

bool Sightings::was_answered(NodeId id, const Station& station) const {
  return id < answers_.size() && answers_[id].is_news_to(station);
}

// Table 6.4.
void Sightings::show(Station& station, bool at_its_rate) const {
  Chip& chip = station.chip;
  if (station.presence.hears()) {
    chip.observe(bit_if(activity_ > station.seen, diagnostic::rcvact));
    if (at_its_rate) {
      chip.observe(bit_if(token_.is_news_to(station), diagnostic::token) |
                   bit_if(was_answered(station.presence.id, station), diagnostic::dupid) |
                   bit_if(was_answered(chip.tentative_id(), station), diagnostic::tentid));
    }
  }
  admit(station);
}

}  // namespace wirefarm::arcnet
