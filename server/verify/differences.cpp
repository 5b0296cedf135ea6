#include "server/verify/differences.hpp"

#include <algorithm>
#include <map>

#include "devices/core/text.hpp"
#include "server/journal/pcapng.hpp"
#include "server/messages/values.hpp"

namespace wirefarm::verify {
namespace {

// Looking no further keeps the time in step with the number of frames.
constexpr std::size_t look_ahead = 16;

bool comes_soon(const Reading& wanted, std::span<const Reading> frames) {
  return std::ranges::any_of(frames.first(std::min(frames.size(), look_ahead)),
                             [&](const Reading& frame) { return frame.matches(wanted); });
}

std::map<std::string, std::string> unmasked_fields(const Reading& reading) {
  std::map<std::string, std::string> fields;
  for (std::size_t at = 0; at < reading.masked_fields.size(); ++at) {
    const auto& [name, value] = reading.decoded.fields[at];
    std::string& text = fields[name];  // A frame with several commands may repeat a name.
    text += (text.empty() ? "" : ",") + (reading.masked_fields[at] ? "(masked)" : value);
  }
  return fields;
}

// Returns the differences in words.
std::vector<std::string> compare_fields(const Reading& recorded, const Reading& actual,
                                        v1::Difference& difference) {
  if (recorded.decoded.name != actual.decoded.name)
    return {fmt::format("it is {}, not {}", actual.decoded.name, recorded.decoded.name)};
  std::map<std::string, std::pair<std::string, std::string>> both;
  for (const auto& [name, value] : unmasked_fields(recorded)) both[name] = {value, "absent"};
  for (const auto& [name, value] : unmasked_fields(actual))
    both.try_emplace(name, "absent", "").first->second.second = value;
  std::vector<std::string> words;
  for (const auto& [name, values] : both) {
    if (values.first == values.second) continue;
    difference.add_fields(as_utf8(name));
    words.push_back(fmt::format("{} is {}, not {}", name, values.second, values.first));
  }
  return words;
}

void compare_bytes(const Reading& recorded, const Reading& actual, v1::Difference& difference) {
  for (std::size_t at = 0; at < std::max(recorded.bytes.size(), actual.bytes.size()); ++at) {
    const auto has = [at](const Reading& one) { return at < one.bytes.size(); };
    const auto masks = [&](const Reading& one) { return has(one) && one.masked_bytes[at]; };
    const bool same = has(recorded) && has(actual) && recorded.bytes[at] == actual.bytes[at];
    if (!same && !masks(recorded) && !masks(actual))
      difference.add_offsets(static_cast<std::uint32_t>(at));
  }
}

}  // namespace

std::vector<Pair> align(const Readings& recorded, const Readings& actual) {
  std::vector<Pair> pairs;
  std::span wanted(recorded);
  std::span said(actual);
  while (!wanted.empty() || !said.empty()) {
    Pair pair{wanted.empty() ? nullptr : wanted.data(), said.empty() ? nullptr : said.data()};
    if (!wanted.empty() && !said.empty() && !pair.matches()) {
      if (comes_soon(wanted[0], said)) {
        pair.recorded = nullptr;
      } else if (comes_soon(said[0], wanted)) {
        pair.actual = nullptr;
      }
    }
    wanted = wanted.subspan(pair.recorded != nullptr ? 1 : 0);
    said = said.subspan(pair.actual != nullptr ? 1 : 0);
    pairs.push_back(pair);
  }
  return pairs;
}

v1::DecodedFrame describe(const Reading& reading) {
  v1::DecodedFrame message;
  message.set_hex(to_hex(reading.bytes));
  message.set_name(as_utf8(reading.decoded.name));
  for (const auto& [name, value] : reading.decoded.fields)
    (*message.mutable_fields())[as_utf8(name)] = as_utf8(value);
  message.set_text(as_utf8(join_fields(reading.decoded)));
  return message;
}

v1::Difference describe(const Pair& pair) {
  v1::Difference difference;
  if (pair.recorded != nullptr) *difference.mutable_recorded() = describe(*pair.recorded);
  if (pair.actual != nullptr) *difference.mutable_actual() = describe(*pair.actual);
  if (pair.recorded == nullptr) {
    difference.set_kind("extra");
    difference.set_text("the recording does not have this");
  } else if (pair.actual == nullptr) {
    difference.set_kind("missing");
    difference.set_text("the device did not say this");
  } else {
    const std::vector<std::string> words = compare_fields(*pair.recorded, *pair.actual, difference);
    compare_bytes(*pair.recorded, *pair.actual, difference);
    difference.set_kind("different");
    difference.set_text(words.empty() ? "only the bytes show it" : as_utf8(join(words, "; ")));
  }
  return difference;
}

}  // namespace wirefarm::verify
