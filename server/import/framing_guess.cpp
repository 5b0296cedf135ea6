#include "server/import/framing_guess.hpp"

#include <algorithm>
#include <set>

#include "devices/core/named.hpp"
#include "devices/scripted/template.hpp"
#include "server/import/checksum_guess.hpp"
#include "server/import/framing_trial.hpp"
#include "server/messages/values.hpp"
#include "server/models/read_framing.hpp"

namespace wirefarm::replay {
namespace {

using namespace std::chrono_literals;
using namespace std::string_view_literals;
using v1::Framing;

constexpr std::size_t sure_bits = 32;
constexpr std::size_t min_frames = 3;  // Different ones, for anything but a line ending.
constexpr std::uint32_t max_length_offset = 8;
constexpr int max_trailer = 4;

// The first is longer than a USB adapter holds bytes back. The others are for unbroken streams.
constexpr Duration pauses[]{50ms, 4ms, 0ms};

constexpr std::uint8_t stx = 0x02;
constexpr std::uint8_t etx = 0x03;
constexpr auto usual_starts = "\x55\x5A\x68\x7E\xA5\xAA\xF0\xFE"sv;
constexpr auto usual_ends = "\x03\x04\r\n\x16\x7E\xC0\xF7\xFF"sv;
constexpr auto ends_of_text = "\0;#>!"sv;

bool is_among(std::string_view bytes, std::uint8_t byte) {
  return bytes.find(static_cast<char>(byte)) != bytes.npos;
}

Framing roomy() {
  Framing framing;
  framing.set_max_size(largest_frame);
  return framing;
}

Framing by_silence(Duration pause) {
  Framing framing = roomy();
  *framing.mutable_silence() = to_proto(pause);
  return framing;
}

Framing by_end(ByteView end) {
  Framing framing = roomy();
  framing.set_end(scripted::spell(end));
  return framing;
}

Framing by_length(std::uint32_t offset, std::uint32_t size, bool is_little, int adjust) {
  Framing framing = roomy();
  v1::LengthField& length = *framing.mutable_length();
  length.set_offset(offset);
  if (size > 1) length.set_size(size);
  if (is_little) length.set_order("little");
  length.set_adjust(adjust);
  return framing;
}

// Tries the kinds of framing on one side, from the most telling to the least.
class Guesser {
 public:
  Guesser(const Trial& trial, ChecksumSearch search)
      : trial_(trial), search_(std::move(search)), bursts_(trial.samples(by_silence(pauses[0]))) {}

  FramingGuess guess() && {
    if (trial_.is_empty()) return {};
    for (const auto kind :
         {&Guesser::modbus_tcp, &Guesser::lines, &Guesser::modbus_rtu, &Guesser::length_field,
          &Guesser::check_after_end, &Guesser::delimiter, &Guesser::silence}) {
      if (const auto framing = (this->*kind)()) return {*framing, remark_};
    }
    return {by_silence(0ms), remark_};
  }

 private:
  using Found = std::optional<Framing>;

  // A two-byte transaction number, two zeros and a length.
  Found modbus_tcp() {
    const auto has_header = [](const Bytes& bytes) {
      return bytes.size() >= 8 && bytes[2] == 0 && bytes[3] == 0 && bytes[4] == 0;
    };
    const Framing framing = by_length(4, 2, false, 0);
    const auto frames = trial_.samples(framing);
    return !frames.empty() && std::ranges::all_of(frames, has_header) ? fitting(framing) : Found();
  }

  Found lines() {
    if (!trial_.is_text()) return {};
    for (const std::string_view end : {"\r\n", "\n\r", "\n", "\r"}) {
      const Framing framing = by_end(as_bytes(end));
      const auto frames = trial_.samples(framing);
      if (!frames.empty() && fitting(framing)) return checked(framing, frames).value_or(framing);
    }
    return {};
  }

  // Its replies have a count that looks like a length field.
  Found modbus_rtu() {
    Framing framing = by_silence(pauses[0]);
    framing.set_checksum("crc16-modbus");
    const scripted::FrameFormat format = read_framing(framing);
    const auto is_sound = [&](const Bytes& burst) { return body_of(format, burst).has_value(); };
    if (std::ranges::none_of(bursts_, is_sound)) return {};
    return checked(by_silence(pauses[0]), trial_.samples(framing));
  }

  Found length_field() {
    for (const auto& [size, is_little] : {std::pair(1U, false), {2, false}, {2, true}}) {
      for (std::uint32_t offset = 0; offset <= max_length_offset; ++offset) {
        for (int adjust = -max_trailer; adjust <= static_cast<int>(offset + size); ++adjust) {
          const Framing framing = by_length(offset, size, is_little, adjust);
          if (tells_sizes(framing) && fitting(framing)) return completed(framing);
        }
      }
    }
    return {};
  }

  // In frames of one size, any byte that stays the same would do for a length.
  bool tells_sizes(const Framing& framing) const {
    const scripted::FrameFormat format = read_framing(framing);
    std::multiset<std::size_t> sizes;
    for (const Bytes& burst : bursts_) {
      const auto cut = format.cut(burst, false);
      if (cut && cut->kind == FrameKind::whole && cut->size == burst.size())
        sizes.insert(cut->size);
    }
    return sizes.size() >= std::max(min_frames, bursts_.size() / 2) &&
           *sizes.begin() != *sizes.rbegin();
  }

  // Adds what else frames with a length field have.
  Framing completed(Framing framing) {
    const auto frames = trial_.samples(framing);
    const auto first = common_first(frames);
    if (first && is_among(usual_starts, *first) && framing.length().offset() > 0)
      framing = fitting(with_start(framing, *first)).value_or(framing);
    if (const auto found = checked(framing, frames)) return *found;
    const auto end = usual_end();
    if (!end) return framing;
    Framing ended = framing;
    ended.set_end(by_end({&*end, 1}).end());
    ended.mutable_length()->set_adjust(framing.length().adjust() + 1);
    return checked(ended, frames).value_or(framing);
  }

  Found check_after_end() {
    Framing framing = by_end({&etx, 1});
    framing.set_checksum_after_end(true);
    if (common_first(bursts_) == stx) framing = with_start(framing, stx);
    return checked(framing, bursts_);
  }

  Found delimiter() {
    const auto end = usual_end();
    if (!end) return {};
    Framing framing = by_end({&*end, 1});
    const auto first = common_first(bursts_);
    if (first && (first == end || (first == stx && end == etx)))
      framing = with_start(framing, *first);
    // In binary data, the same byte may as well be a value.
    const scripted::FrameFormat format = read_framing(framing);
    const auto is_one_frame = [&](const Bytes& burst) {
      const auto cut = format.cut(burst, false);
      return cut && cut->size == burst.size();
    };
    if (!trial_.is_text() && !std::ranges::all_of(bursts_, is_one_frame)) return {};
    return fitting(framing) ? checked(framing, trial_.samples(framing)).value_or(framing) : Found();
  }

  Found silence() {
    for (const Duration pause : pauses) {
      const Framing framing = by_silence(pause);
      if (fitting(framing)) return checked(framing, trial_.samples(framing)).value_or(framing);
    }
    return {};
  }

  std::optional<std::uint8_t> usual_end() const {
    if (bursts_.size() < min_frames) return std::nullopt;
    const std::uint8_t end = bursts_.front().back();
    const bool is_usual =
        is_among(usual_ends, end) || (trial_.is_text() && is_among(ends_of_text, end));
    // The last may have been cut off.
    const bool is_common = std::all_of(bursts_.begin(), bursts_.end() - 1,
                                       [&](const Bytes& burst) { return burst.back() == end; });
    return is_usual && is_common ? std::optional(end) : std::nullopt;
  }

  Found checked(const Framing& framing, const std::vector<Bytes>& frames) {
    const auto found = with_checksum(framing, frames, search_);
    return found ? fitting(*found) : Found();
  }

  Found fitting(const Framing& framing) {
    const auto line = trial_.misfit(framing);
    if (line && !framing.checksum().empty()) {
      remark_ = fmt::format("most have the checksum {}, but not the one on line {}",
                            framing.checksum(), *line);
    }
    return line ? Found() : framing;
  }

  const Trial& trial_;
  ChecksumSearch search_;
  std::vector<Bytes> bursts_;
  std::string remark_;
};

}  // namespace

FramingGuesses guess_framing(const std::vector<recording::Entry>& entries,
                             const std::string& checksum) {
  const Trial requests(entries, Direction::to_device);
  const Trial replies(entries, Direction::from_device);
  const auto guess_both = [&](const ChecksumSearch& search) {
    return FramingGuesses{Guesser(requests, search).guess(), Guesser(replies, search).guess()};
  };
  if (checksum == "none") return guess_both({});
  if (!checksum.empty()) return guess_both({{checksum}, 1});

  // What one side leaves in doubt, the other may confirm.
  const std::vector<std::string> names = names_in(scripted::named_checksums());
  FramingGuesses sure = guess_both({names, sure_bits});
  const std::string of_requests = sure.requests.framing.checksum();
  const std::string of_replies = sure.replies.framing.checksum();
  if (of_requests.empty() && of_replies.empty()) {
    const FramingGuesses likely = guess_both({names, sure_bits / 2});
    const std::string& name = likely.requests.framing.checksum();
    if (!name.empty() && name == likely.replies.framing.checksum()) return likely;
  } else if (of_requests.empty()) {
    sure.requests = Guesser(requests, {{of_replies}, 1}).guess();
  } else if (of_replies.empty()) {
    sure.replies = Guesser(replies, {{of_requests}, 1}).guess();
  }
  return sure;
}

bool is_modbus_tcp(const Framing& framing) {
  const v1::LengthField& length = framing.length();
  return length.offset() == 4 && length.size() == 2 && length.adjust() == 0 &&
         length.order() != "little" && framing.start().empty() && framing.checksum().empty();
}

std::string describe(const Framing& framing) {
  std::vector<std::string> parts;
  if (!framing.start().empty()) parts.push_back("start with " + quote(framing.start()));
  if (framing.has_length()) parts.emplace_back("have a length field");
  if (!framing.end().empty()) parts.push_back("end with " + quote(framing.end()));
  if (framing.has_silence()) parts.emplace_back("end with silence");
  parts.push_back(framing.checksum().empty() ? "show no checksum"
                                             : "have the checksum " + framing.checksum());
  return join(parts, " and ");
}

}  // namespace wirefarm::replay
