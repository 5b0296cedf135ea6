#include "devices/ip71x/name.hpp"

#include <algorithm>

#include <iconv.h>

#include "devices/core/named.hpp"

namespace wirefarm::ip71x {
namespace {

// Converts up to the first character that does not convert, and leaves the rest in `text`.
// Nothing converts if the C library lacks the encoding.
std::string convert_prefix(const char* from, const char* to, std::string_view& text) {
  iconv_t converter = iconv_open(to, from);
  if (reinterpret_cast<std::intptr_t>(converter) == -1) return {};
  std::string converted(2 * text.size(), '\0');  // ASCII to UTF-16 grows the most.
  char* input = const_cast<char*>(text.data());
  char* output = converted.data();
  std::size_t input_left = text.size();
  std::size_t output_left = converted.size();
  iconv(converter, &input, &input_left, &output, &output_left);
  iconv_close(converter);
  text.remove_prefix(text.size() - input_left);
  converted.resize(converted.size() - output_left);
  return converted;
}

const Encoding& encoding_of(const Values& properties) {
  return resolve_name(encodings, "encoding", properties.text("name_encoding"));
}

// The bytes last written, for as long as they still spell the name. Otherwise the name, encoded.
std::optional<Bytes> wire_name(const Values& properties) {
  const Encoding& encoding = encoding_of(properties);
  std::string_view name = properties.text("name");
  Bytes written = properties.bytes("written_name");
  if (decode_name(encoding, written) == name) return written;
  const std::string encoded = convert_prefix("UTF-8", encoding.iconv_name, name);
  return name.empty() ? std::optional(to_bytes(encoded)) : std::nullopt;
}

}  // namespace

const Encoding* find_encoding(std::uint8_t code) {
  const auto* found = std::ranges::find(encodings, code, &Encoding::code);
  return found == encodings.end() ? nullptr : found;
}

std::string decode_name(const Encoding& encoding, ByteView bytes) {
  std::string name;
  for (std::string_view rest = as_text(bytes); !rest.empty();) {
    name += convert_prefix(encoding.iconv_name, "UTF-8", rest);
    if (!rest.empty()) name += "\uFFFD";
    rest.remove_prefix(std::min(encoding.unit, rest.size()));
  }
  return name;
}

void store_name(Context& context, const Encoding& encoding, ByteView bytes) {
  context.set("name", decode_name(encoding, bytes));
  context.set("name_encoding", std::string(encoding.name));
  context.set("written_name", to_hex(bytes));
}

Bytes name_parameters(const Values& properties) {
  Bytes parameters = wire_name(properties).value_or(Bytes());
  const auto count = static_cast<std::uint8_t>(parameters.size());
  parameters.insert(parameters.begin(), {count, encoding_of(properties).code});
  return parameters;
}

void validate_name(const Values& properties) {
  const std::string_view encoding = encoding_of(properties).name;
  const auto bytes = wire_name(properties);
  if (!bytes) {
    throw Error(Refusal::invalid,
                fmt::format("the name {} cannot be written in {}; change name_encoding too",
                            quote(properties.text("name")), encoding),
                "name");
  }
  if (bytes->size() > max_name_bytes) {
    throw Error(Refusal::invalid,
                fmt::format("the name takes {} bytes in {}, and a packet holds {}", bytes->size(),
                            encoding, max_name_bytes),
                "name");
  }
}

}  // namespace wirefarm::ip71x
