// Each read is a heading, its bytes, and with -v a line of two dashes:
//
//   > 2024/05/01 09:49:01.000649868  length=3 from=0 to=2
//    61 62 0a                                         ab.
//   --
#include <algorithm>
#include <array>

#include <re2/re2.h>

#include "devices/core/text.hpp"
#include "server/files/yaml_tree.hpp"
#include "server/recording/lines.hpp"

namespace wirefarm::recording {
namespace {

using namespace std::chrono;

struct Heading {
  Direction direction;
  seconds second;
  nanoseconds fraction;
  bool has_nine_digits;
  std::size_t length;
};

std::optional<Heading> parse_heading(std::string_view line) {
  static const RE2 form(R"(([<>])\s+((?:19[7-9]|20\d)\d)/(\d\d)/(\d\d)\s+(\d\d):(\d\d):(\d\d))"
                        R"(\.(\d{9}|\d{6})\s+length=(\d{1,9})\s+from=\d+\s+to=-?\d+)");
  std::string arrow;
  std::string digits;
  std::array<int, 6> at{};
  std::size_t length = 0;
  if (!RE2::FullMatch(line, form, &arrow, at.data(), &at[1], &at[2], &at[3], &at[4], &at[5],
                      &digits, &length))
    return std::nullopt;
  const sys_days date = year(at[0]) / at[1] / at[2];
  return Heading{arrow == ">" ? Direction::to_device : Direction::from_device,
                 date.time_since_epoch() + hours(at[3]) + minutes(at[4]) + seconds(at[5]),
                 nanoseconds(std::stol(digits) * (digits.size() == 6 ? 1000 : 1)),
                 digits.size() == 9, length};
}

// What socat says of itself, such as with -d.
bool is_message(std::string_view line) {
  static const RE2 form(R"(^\d{4}/\d\d/\d\d [\d:.]+ (\S+ )?\S+\[[\d.]+\] [DINWEF] )", RE2::Latin1);
  return RE2::PartialMatch(line, form);
}

Bytes read_bytes(Lines& lines, std::size_t length) {
  const int heading = lines.number();
  Bytes bytes;
  while (bytes.size() < length) {
    const auto line = lines.next();
    if (line && is_message(*line)) continue;
    // With -v, the same as text follows two spaces.
    const auto more =
        line ? from_hex(line->substr(0, std::min(line->find("  "), line->find('\t')))) : Bytes();
    if (!line || (!more && lines.at_end() &&
                  line->find_first_not_of("0123456789abcdefABCDEF ") == line->npos))
      throw LineError(heading, "the last read is cut short; delete it from this line on");
    if (is_from_socat(*line) || *line == "--") break;
    if (!more)
      throw LineError(lines.number(), quote(*line) + " is not hexadecimal; socat needs -x");
    append(bytes, *more);
  }
  if (bytes.size() != length) {
    throw LineError(heading,
                    fmt::format("this says length={}, but {} bytes follow", length, bytes.size()));
  }
  return bytes;
}

}  // namespace

bool is_from_socat(std::string_view line) {
  static const RE2 arrow(R"(^[<>]\s+\d{4}/)");
  return RE2::PartialMatch(line, arrow) || is_message(line);
}

std::vector<Entry> read_socat_log(Lines lines) {
  std::vector<Entry> entries;
  // socat 1.7.4 pads microseconds to nine digits, where they look like nanoseconds.
  bool is_padded = true;
  while (const auto line = lines.next()) {
    if (*line == "--" || is_message(*line)) continue;
    const auto heading = parse_heading(*line);
    if (!heading) {
      throw LineError(lines.number(), lines.at_end()
                                          ? "the last line is cut short, or not socat's; delete it"
                                          : "this is not the heading of a read: " + quote(*line));
    }
    is_padded = is_padded && heading->has_nine_digits && heading->fraction < 1ms;
    const int number = lines.number();
    entries.push_back({heading->second + heading->fraction, heading->direction,
                       read_bytes(lines, heading->length), number});
  }
  if (is_padded)
    for (Entry& entry : entries) entry.time += entry.time % 1s * 999;
  return entries;
}

}  // namespace wirefarm::recording
