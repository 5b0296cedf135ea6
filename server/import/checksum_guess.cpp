#include "server/import/checksum_guess.hpp"

#include <algorithm>

#include "devices/scripted/template.hpp"
#include "server/import/framing_trial.hpp"
#include "server/models/read_framing.hpp"

namespace wirefarm::replay {
namespace {

constexpr std::uint32_t max_skipped = 2;  // The bytes at the start that a checksum may leave out.

struct Spelling {
  const char* form;
  const char* order;
  const char* mark;
};

constexpr Spelling spellings[]{
    {"", "", ""},    {"", "big", ""},        {"", "little", ""},    {"hex", "", "*"},
    {"hex", "", ""}, {"lower_hex", "", "*"}, {"lower_hex", "", ""},
};

v1::Framing spelt(v1::Framing framing, const std::string& name, const Spelling& spelling) {
  framing.set_checksum(name);
  framing.set_checksum_form(spelling.form);
  framing.set_checksum_order(spelling.order);
  framing.set_checksum_mark(spelling.mark);
  if (framing.has_length()) {
    const scripted::ChecksumField field = read_framing(framing).checksum.value();
    framing.mutable_length()->set_adjust(framing.length().adjust() +
                                         static_cast<int>(field.size() + field.mark.size()));
  }
  return framing;
}

// What a checksum leaves out, and is always the same, is a start.
v1::Framing covering_from(v1::Framing framing, std::uint32_t from,
                          std::optional<std::uint8_t> first) {
  const bool is_length = framing.has_length() && framing.length().offset() == 0;
  if (from > 0 && first && framing.start().empty() && !is_length)
    framing = with_start(framing, *first);
  if (from != (framing.start().empty() ? 0 : 1)) framing.set_checksum_from(from);
  return framing;
}

bool holds(const v1::Framing& framing, const std::vector<Bytes>& frames, std::size_t min_bits) {
  const scripted::FrameFormat format = read_framing(framing);
  const scripted::ChecksumField& field = format.checksum.value();
  std::size_t bits = 0;
  std::size_t failures = 0;
  for (const Bytes& frame : frames) {
    if (!body_of(format, frame)) {
      if (++failures * 2 > frames.size()) return false;
    } else if (frame.size() >= field.from + 2 + field.size() + format.end.size()) {
      bits += field.checksum.width;  // The sum of a single byte is no more than a repeat.
    }
  }
  return bits >= min_bits;
}

}  // namespace

std::optional<std::uint8_t> common_first(const std::vector<Bytes>& frames) {
  // The very first may have been cut off.
  const auto others = std::span(frames).subspan(frames.size() > 2 ? 1 : 0);
  const auto is_alike = [&](const Bytes& frame) { return frame[0] == others[0][0]; };
  if (others.empty() || !std::ranges::all_of(others, is_alike)) return std::nullopt;
  return others[0][0];
}

v1::Framing with_start(v1::Framing framing, std::uint8_t start) {
  // In a framing, a brace is not doubled.
  framing.set_start(start == '{' || start == '}' ? "{0x" + to_hex({&start, 1}) + '}'
                                                 : scripted::spell({&start, 1}));
  if (framing.has_length()) framing.mutable_length()->set_offset(framing.length().offset() - 1);
  return framing;
}

std::optional<v1::Framing> with_checksum(const v1::Framing& framing,
                                         const std::vector<Bytes>& frames,
                                         const ChecksumSearch& search) {
  const auto first = common_first(frames);
  for (const std::string& name : search.names) {
    for (const Spelling& spelling : spellings) {
      for (std::uint32_t from = 0; from <= max_skipped; ++from) {
        v1::Framing candidate = covering_from(spelt(framing, name, spelling), from, first);
        if (holds(candidate, frames, search.min_bits)) return candidate;
      }
    }
  }
  return std::nullopt;
}

}  // namespace wirefarm::replay
