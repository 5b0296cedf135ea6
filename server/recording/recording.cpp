#include "server/recording/recording.hpp"

#include <algorithm>

#include <re2/re2.h>

#include "devices/core/text.hpp"
#include "server/files/document.hpp"
#include "server/files/yaml_text.hpp"
#include "server/recording/lines.hpp"

namespace wirefarm::recording {
namespace {

// A step back, as where two recordings were joined or a clock was set, takes no time.
void count_from_first(std::vector<Entry>& entries) {
  Time written = entries.front().time;
  Time time{};
  for (Entry& entry : entries) {
    time += std::max(entry.time - written, Duration::zero());
    if (time > max_duration) throw LineError(entry.line, "this is over a year after the start");
    written = entry.time;
    entry.time = time;
  }
}

}  // namespace

bool is_recording(std::string_view text) {
  static const RE2 entry(R"re(^[[{].*"(time|direction|hex)"\s*:\s*["\d-])re", RE2::Latin1);
  const std::string utf8 = to_utf8(text);
  Lines lines(utf8);
  // Not the first line alone, so that a title above gets a message about recordings.
  while (const auto line = lines.next()) {
    if (is_from_socat(*line) || RE2::PartialMatch(*line, entry)) return true;
    if (lines.number() >= 10) break;
  }
  return false;
}

std::vector<Entry> parse_recording(const std::string& name, std::string_view text) {
  try {
    const std::string utf8 = to_utf8(text);
    const Lines lines(utf8);
    Lines ahead = lines;
    const std::string_view first = ahead.next().value_or("{");
    if (!first.starts_with('{') && !is_from_socat(first)) {
      throw LineError(ahead.number(),
                      "this is neither a JSON object nor from a log of socat -x: " + quote(first));
    }
    auto entries = first.starts_with('{') ? read_json_lines(lines) : read_socat_log(lines);
    std::erase_if(entries, [](const Entry& entry) { return entry.bytes.empty(); });
    if (entries.empty()) throw Error("nothing was recorded");
    count_from_first(entries);
    return entries;
  } catch (const LineError& error) {
    throw Error(fmt::format("{}:{}: {}", name, error.line, error.what()));
  } catch (const Error& error) {
    throw Error(fmt::format("{}: {}", name, error.what()));
  }
}

std::vector<Entry> read_recording(const std::string& path) {
  return parse_recording(path, read_file(path, max_file_size));
}

}  // namespace wirefarm::recording
