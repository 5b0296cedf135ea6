#include "devices/webchip/sequence.hpp"

#include <utility>

#include "devices/core/text.hpp"

namespace wirefarm::webchip {
namespace {

// More repeats than these are not retries. Behind a late reply, every retry seems unanswered.
constexpr int usual_retries = 2;
constexpr int retries_in_doubt = 32;

int after(std::uint8_t number) { return (number + 1) % sequence_count; }

}  // namespace

void Sequence::overhear(const Packet& request) {
  const auto before = std::exchange(line_, request.sequence);
  if (!before || request.command == Command::connect) return;
  if (request.sequence != *before && request.sequence != after(*before)) one_counter_ = false;
}

bool Sequence::has_come_round(std::uint8_t number) const {
  return one_counter_ && line_ && number == after(*line_);
}

std::optional<std::string> Sequence::advance(const Packet& request, bool may_stay) {
  const std::uint8_t number = request.sequence;
  const auto own = std::exchange(own_, number);
  const auto line = std::exchange(line_, number);
  one_counter_ = true;
  const bool was_repeated = std::exchange(repeats_, 0) > 0;

  if (request.command == Command::connect) {
    own_.reset();  // It may yet fail, and leave the old connection standing.
    if (number <= 1) return std::nullopt;
    return fmt::format("CONT has the number {}, not 0 or 1", number);
  }
  if (!was_repeated && doubt_ > 0) --doubt_;
  if (!own || number == after(*own) || (number == *own && may_stay)) return std::nullopt;
  if (line && number == after(*line)) return std::nullopt;
  return fmt::format("{} has the number {}, not {}", name_of(request.command), number, after(*own));
}

std::optional<std::string> Sequence::repeat(const Packet& request) {
  line_ = request.sequence;
  if (request.no_ack) return std::nullopt;  // Its sender cannot know that it arrived.
  if (repeats_ < (doubt_ > 0 ? retries_in_doubt : usual_retries)) {
    ++repeats_;
    return std::nullopt;
  }
  return fmt::format("{} keeps the number {}, so it is not run and gets its first reply again",
                     name_of(request.command), request.sequence);
}

void Sequence::lose_count() {
  own_.reset();
  repeats_ = 0;
}

// The first request to follow proves nothing: it may come because the gateway gave up.
void Sequence::on_disturbance() {
  lose_count();
  doubt_ = 2;
}

}  // namespace wirefarm::webchip
