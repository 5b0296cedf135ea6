#include "devices/pd601/fields.hpp"

#include <algorithm>

#include "devices/core/text.hpp"

namespace wirefarm::pd601 {
namespace {

ValueSpec flag(std::string name, std::string summary) {
  return boolean_value(std::move(name), std::move(summary), false);
}

ValueSpec byte(std::string name, std::string summary, std::int64_t initial = 0) {
  return integer_value(std::move(name), std::move(summary), initial, 0, 0xFF);
}

// The words stand for 0, 1, 2 and so on. The other numbers are illegal, but can be stored.
ValueSpec code(std::string name, std::string summary, std::string initial,
               std::vector<std::string> words) {
  ValueSpec spec = byte(std::move(name), std::move(summary));
  spec.initial = std::move(initial);
  spec.choices = std::move(words);
  return spec;
}

ValueSpec seconds(std::string name, std::string summary, double initial) {
  return number_value(std::move(name), std::move(summary), initial, 0, max_seconds, "s");
}

std::vector<Field> make_fields() {
  using enum Swno;
  return {
      {special_features, 0, flag("no_write_access", "Refuse writes that come by `serial`"), 0},
      {special_features, 0, flag("no_access", "Refuse all requests that come by `serial`"), 1},
      {special_features, 0, flag("pd3000_compatible", "Only stored"), 5},
      {special_features, 0, flag("acknowledge", "Relayed later answers are acknowledged"), 6},
      {special_features, 0, flag("full_duplex", "On `serial`, send only later answers"), 7},
      {special_features, 1, seconds("max_response_time", "The wait for a later answer", 5)},

      {modem_param, 0, text_value("phone_number", "What modem mode dials", "", 31)},
      {modem_param, 32, seconds("hangup_delay", "How long a call lasts; 0 is for ever", 0)},
      {modem_param, 36, seconds("max_wait", "How long dialling or hanging up may take", 60)},
      {modem_param, 40, text_value("pin_code", "Only stored", "", 15)},
      {modem_param, 56, text_value("user_string_1", "Only stored", "", 31)},
      {modem_param, 88, text_value("user_string_2", "Only stored", "", 31)},

      {node_param, 0, byte("node", "The node address; 1 to 125 are legal", 1)},
      {node_param, 1, byte("masters", "The number of masters; only stored", 1)},

      {baudrate, 0,
       integer_value("baudrate", "The stored rate; an illegal one sets ChError bit 3", 9600, 0,
                     0xFFFFFFFF, "baud")},
      {retries, 0, byte("retries", "How often an unanswered message is repeated")},

      {ch_config, 0, flag("simulation", "InputBuffer is written, and the line is ignored"), 0},
      {ch_config, 0, flag("dynamic_size", "A read takes the bytes received so far"), 1},
      {ch_config, 0, flag("end_on_stop_char", "`stop_char` ends an element"), 2},
      {ch_config, 0, flag("end_on_pause", "Silence for `pause` ends an element"), 3},
      {ch_config, 0, flag("add_crlf", "CR LF follows each element that is sent"), 4},
      {ch_config, 0, flag("sms_mode", "Data mode while the modem is off-line"), 5},
      {ch_config, 0, flag("modem_mode", "Dial `phone_number` before sending"), 6},
      {ch_config, 0, flag("handshake", "RTS/CTS flow control"), 7},
      {ch_config, 1,
       code("functions", "The protocol of `serial`", "data_in_out",
            {"disabled", "pnet", "data_in", "data_out", "data_in_out"})},
      {ch_config, 2, code("parity", "The parity of `serial`", "none", {"none", "odd", "even"})},
      {ch_config, 3, byte("data_bits", "Data bits in data mode; 5 to 8 are legal", 8)},

      {reserve_preset, 0, seconds("reserve_preset", "How long a reservation lasts unused", 10)},

      {datamode_param, 0, seconds("pause", "The silence that ends an element", 0.1)},
      {datamode_param, 4, byte("element_size", "The size that ends an element; 0 is 255")},
      {datamode_param, 5, byte("stop_char", "The byte that ends an element", '\r')},

      {maintenance, 0, byte("maintenance_date", "Day of the last service")},
      {maintenance, 1, byte("maintenance_month", "Month of the last service")},
      {maintenance, 2, byte("maintenance_year", "Year of the last service")},
      {maintenance, 3, byte("maintenance_category", "Type of the last service")},
  };
}

Value word_or_number(const ValueSpec& spec, std::uint32_t number) {
  if (number < spec.choices.size()) return spec.choices[number];
  return std::int64_t{number};
}

// A register holds any bytes, but a property holds UTF-8.
std::string as_utf8(ByteView characters) {
  std::string text(as_text(characters));
  if (!is_utf8(text)) {
    std::ranges::replace_if(
        text, [](char letter) { return (letter & 0x80) != 0; }, '?');
  }
  return text;
}

}  // namespace

std::span<const Field> fields() {
  static const std::vector<Field> all = make_fields();
  return all;
}

std::uint32_t number_of(const ValueSpec& spec, const Value& value) {
  const auto* word = std::get_if<std::string>(&value);
  return static_cast<std::uint32_t>(word != nullptr ? std::ranges::find(spec.choices, *word) -
                                                          spec.choices.begin()
                                                    : std::get<std::int64_t>(value));
}

std::size_t Field::size() const {
  if (property.type == ValueType::text) return 1 + static_cast<std::size_t>(property.max);
  return property.type == ValueType::boolean || property.max == 0xFF ? 1 : 4;
}

std::optional<Value> Field::decode(ByteView image) const {
  const ByteView bytes = image.subspan(address(), size());
  switch (property.type) {
    case ValueType::boolean:
      return (bytes[0] >> bit & 1) != 0;
    case ValueType::integer:
      return word_or_number(property, decode_integer(bytes));
    case ValueType::number:
      return decode_seconds(bytes);
    default:
      if (const auto characters = decode_string(bytes)) return as_utf8(*characters);
      return std::nullopt;
  }
}

void Field::encode(const Value& value, Bytes& image) const {
  Bytes bytes;
  switch (property.type) {
    case ValueType::boolean:
      bytes = encode_integer((image[address()] & ~(1U << bit)) | std::get<bool>(value) << bit, 1);
      break;
    case ValueType::integer:
      bytes = encode_integer(number_of(property, value), size());
      break;
    case ValueType::number:
      bytes = encode_seconds(std::get<double>(value));
      break;
    default:
      bytes = encode_string(as_bytes(std::get<std::string>(value)), size() - 1);
  }
  std::ranges::copy(bytes, image.data() + address());
}

}  // namespace wirefarm::pd601
