#include "server/models/read_framing.hpp"

#include <re2/re2.h>

#include "devices/core/slip.hpp"
#include "devices/scripted/template.hpp"
#include "server/messages/values.hpp"
#include "server/models/read_specs.hpp"
#include "wirefarm/v1/behaviour.pb.h"

namespace wirefarm {
namespace {

using namespace scripted;

constexpr std::size_t max_frame_size = 65535;
constexpr std::size_t max_delimiter_size = 32;

std::string read_delimiter(const char* field, const std::string& text) {
  std::string bytes = in_field(field, [&] { return parse_literal(text); });
  require(bytes.size() <= max_delimiter_size, field,
          fmt::format("the limit is {} bytes", max_delimiter_size));
  require(text != "\\r" && text != "\\n" && text != "\\r\\n", field,
          "this is a backslash and a letter; in YAML an escape needs double quotes, as in \"\\r\"");
  static const RE2 described("(?i)(0x[0-9a-f]{2} ?)+|<?(CR|LF|CR ?LF|STX|ETX)>?");
  require(!RE2::FullMatch(text, described), field,
          "this is taken letter by letter; write bytes as in \"\\r\\n\" or \"{0x0D}\"");
  return bytes;
}

ByteOrder read_order(const char* field, const std::string& word) {
  return static_cast<ByteOrder>(read_word(field, word, {"big", "little"}));
}

LengthField read_length(const v1::LengthField& message) {
  require(message.size() <= 4, "size", "a length field has 1 to 4 bytes");
  return {message.offset(), std::max(message.size(), 1U), read_order("order", message.order()),
          message.adjust()};
}

ChecksumField read_checksum(const v1::Framing& message, std::size_t start_size) {
  ChecksumField field{
      .checksum = in_field("checksum", [&] { return Checksum::parse(message.checksum()); }),
      .order = read_order("checksum_order", message.checksum_order()),
      .form = static_cast<ChecksumField::Form>(
          read_word("checksum_form", message.checksum_form(), {"binary", "hex", "lower_hex"})),
      .mark = read_delimiter("checksum_mark", message.checksum_mark()),
      .from = message.has_checksum_from() ? message.checksum_from() : start_size,
      .after_end = message.checksum_after_end()};
  field.gap = message.has_checksum_gap() ? message.checksum_gap() : field.mark.size();
  if (message.checksum_order().empty() && field.checksum.reflects_output &&
      field.form == ChecksumField::Form::binary) {
    field.order = ByteOrder::little;
  }
  require(!field.after_end || !message.end().empty(), "checksum_after_end", "there is no end");
  return field;
}

}  // namespace

FrameFormat read_framing(const v1::Framing& message) {
  FrameFormat format;
  format.start = read_delimiter("start", message.start());
  format.end = read_delimiter("end", message.end());
  format.separator = read_delimiter("separator", message.separator());
  format.size = message.size();
  format.slip = message.slip();
  format.trims = message.trim();
  format.max_size =
      message.max_size() > 0 ? message.max_size() : std::max(format.max_size, format.size);
  if (message.has_length())
    format.length = in_field("length", [&] { return read_length(message.length()); });
  if (message.has_silence()) format.silence = from_proto(message.silence(), "silence");
  if (!message.checksum().empty()) format.checksum = read_checksum(message, format.start.size());

  require(format.checksum || (message.checksum_order().empty() && message.checksum_form().empty() &&
                              message.checksum_mark().empty() && !message.has_checksum_from() &&
                              !message.has_checksum_gap() && !message.checksum_after_end()),
          "checksum", "the checksum is described, but its kind is missing");
  require(format.size == 0 || !format.length, "length", "a frame has a size or a length, not both");
  require(format.max_size <= max_frame_size, message.max_size() > 0 ? "max_size" : "size",
          fmt::format("the limit is {} bytes", max_frame_size));
  require(!format.slip || format.max_size <= slip::max_wire_size / 2,
          message.max_size() > 0 ? "max_size" : "size",
          fmt::format("with SLIP, the limit is {} bytes", slip::max_wire_size / 2));
  require(format.size <= format.max_size, "size", "it is above max_size");
  const std::size_t least = format.overhead() + (format.length ? format.length->offset : 0);
  require(least < format.max_size && (format.size == 0 || least < format.size),
          format.size > 0 ? "size" : "max_size",
          fmt::format("the framing alone takes {} bytes, which leaves none for a body", least));
  return format;
}

}  // namespace wirefarm
