#include "server/verify/masks.hpp"

#include <algorithm>

#include <re2/re2.h>

#include "devices/core/error.hpp"
#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "server/journal/wire_frame.hpp"

namespace wirefarm::verify {
namespace {

bool any(const std::vector<bool>& flags) { return std::ranges::count(flags, true) > 0; }

// A masked run may have any length.
std::string shown_bytes(const Reading& reading) {
  if (!any(reading.masked_bytes)) return to_hex(reading.bytes, "");
  std::string text;
  for (std::size_t at = 0; at < reading.bytes.size(); ++at) {
    if (!reading.masked_bytes[at]) {
      text += to_hex({&reading.bytes[at], 1});
    } else if (!text.ends_with('*')) {
      text += '*';
    }
  }
  return text;
}

std::string shown_fields(const Reading& reading) {
  std::string text = reading.decoded.name;
  for (std::size_t at = 0; at < reading.masked_fields.size(); ++at) {
    const auto& [name, value] = reading.decoded.fields[at];
    text += fmt::format("\n{}={}", name, reading.masked_fields[at] ? "" : value);
  }
  return text;
}

std::pair<int, int> parse_range(const std::string& text) {
  static const RE2 form(R"((-?\d{1,6})(\.\.(-?\d{1,6})?)?)");
  int first = 0;
  std::string dots;
  std::string given;
  if (RE2::FullMatch(text, form, &first, &dots, &given)) {
    const int last = dots.empty() ? first : given.empty() ? -1 : std::stoi(given);
    if (first <= last || (first >= 0 && last < 0)) return {first, last};
  }
  throw Error(quote(text) + " is not a range of bytes such as 4, 4..7 or -2..");
}

}  // namespace

bool Reading::matches(const Reading& other) const {
  return shown_bytes(*this) == shown_bytes(other) ||
         (decoded.fields != other.decoded.fields && any(masked_fields) && key() == other.key());
}

std::string Reading::key() const {
  return any(masked_fields) ? shown_fields(*this) : shown_bytes(*this);
}

Reading read_frame(const recording::Frame& frame, const Protocol& protocol) {
  const bool is_wrapped =
      protocol.going(frame.direction).medium == Medium::messages && frame.kind == FrameKind::whole;
  Reading reading{&frame, is_wrapped ? slip::decode(frame.bytes) : frame.bytes};
  reading.decoded = decode({{protocol.share(), frame.direction, frame.kind}, reading.bytes});
  reading.masked_bytes.resize(reading.bytes.size());
  reading.masked_fields.resize(reading.decoded.fields.size());
  return reading;
}

Mask::Mask(const std::string& text) : text_(text) {
  // A command may have colons of its own, as in SCPI, and so may a pattern.
  const std::size_t colon = text.starts_with('/') ? text.npos
                            : text.ends_with('/') ? text.find(":/")
                                                  : text.rfind(':');
  if (colon != text.npos) command_.emplace(text.substr(0, colon), Glob::Case::ignored);
  const std::string what = text.substr(colon + 1);
  if (what.size() > 2 && what.starts_with('/') && what.ends_with('/')) {
    RE2::Options options(RE2::Latin1);
    options.set_log_errors(false);
    pattern_ = std::make_shared<RE2>(what.substr(1, what.size() - 2), options);
    if (!pattern_->ok()) throw Error(pattern_->error());
  } else if (what.empty() || what.find_first_of("-./0123456789") == 0) {
    range_ = parse_range(what);
  } else {
    field_.emplace(what, Glob::Case::ignored);
  }
}

void Mask::apply(Reading& reading, const std::string& request) {
  if (command_ && !command_->matches(reading.decoded.name) && !command_->matches(request)) return;
  for (std::size_t at = 0; field_ && at < reading.masked_fields.size(); ++at) {
    if (field_->matches(reading.decoded.fields[at].first))
      reading.masked_fields[at] = was_used_ = true;
  }
  const std::ptrdiff_t size = std::ssize(reading.bytes);
  if (range_) {
    const auto position = [size](int given) { return given < 0 ? size + given : given; };
    hide_bytes(reading, position(range_->first), position(range_->second) + 1);
  }
  const re2::StringPiece text(as_text(reading.bytes).data(), reading.bytes.size());
  re2::StringPiece found;
  for (std::ptrdiff_t from = 0;
       pattern_ && from < size &&
       pattern_->Match(text, from, text.size(), RE2::UNANCHORED, &found, 1);) {
    hide_bytes(reading, found.begin() - text.begin(), found.end() - text.begin());
    from = found.end() - text.begin() + (found.empty() ? 1 : 0);
  }
}

// A frame that is too short for the range keeps all its bytes, and so differs.
void Mask::hide_bytes(Reading& reading, std::ptrdiff_t begin, std::ptrdiff_t end) {
  if (begin < 0 || begin >= end || end > std::ssize(reading.bytes)) return;
  std::fill(reading.masked_bytes.begin() + begin, reading.masked_bytes.begin() + end, true);
  was_used_ = true;
}

void mask_envelope(Reading& reading, const Protocol& protocol) {
  const Envelope* envelope = protocol.going(Direction::from_device).envelope;
  if (envelope == nullptr || !any(reading.masked_bytes)) return;
  try {
    Bytes scratch;
    const ByteView body = envelope->open(reading.bytes, scratch);
    const std::size_t start = as_text(reading.bytes).find(as_text(body));
    if (start == std::string_view::npos) return;
    for (std::size_t at = 0; at < reading.bytes.size(); ++at) {
      if (at < start || at >= start + body.size()) reading.masked_bytes[at] = true;
    }
  } catch (const Error&) {
    return;  // Then it is compared as it is.
  }
}

}  // namespace wirefarm::verify
