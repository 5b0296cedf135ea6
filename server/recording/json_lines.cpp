#include <cmath>

#include <boost/json/src.hpp>

#include "devices/core/text.hpp"
#include "server/files/yaml_tree.hpp"
#include "server/recording/lines.hpp"

namespace wirefarm::recording {
namespace {

namespace json = boost::json;

constexpr double max_seconds = 4e9;  // Room for seconds since 1970.

std::string_view name_of(Direction direction) {
  return direction == Direction::to_device ? "to_device" : "from_device";
}

const json::value& member(const json::object& object, std::string_view key) {
  const json::value* value = object.if_contains(key);
  if (value == nullptr) throw Error(fmt::format("it has no \"{}\"", key));
  return *value;
}

Time time_of(const json::value& value) {
  const double seconds = value.is_number() ? value.to_number<double>() : -1;
  if (seconds < 0 || seconds > max_seconds)
    throw Error("\"time\" must be a number of seconds, not " + quote(serialize(value)));
  return std::chrono::microseconds(std::llround(seconds * 1e6));
}

Direction direction_of(const json::value& value) {
  for (const Direction direction : {Direction::to_device, Direction::from_device})
    if (value.is_string() && std::string_view(value.get_string()) == name_of(direction))
      return direction;
  throw Error("\"direction\" must be to_device or from_device, not " + quote(serialize(value)));
}

Bytes bytes_of(const json::value& value) {
  auto bytes = value.is_string() ? from_hex(value.get_string()) : std::nullopt;
  if (!bytes)
    throw Error("\"hex\" must be pairs of hexadecimal digits, not " + quote(serialize(value)));
  return std::move(*bytes);
}

}  // namespace

std::vector<Entry> read_json_lines(Lines lines) {
  std::vector<Entry> entries;
  // The keys that we ignore may hold text in any encoding.
  json::parse_options options;
  options.allow_invalid_utf8 = true;
  while (const auto line = lines.next()) {
    try {
      json::error_code error;
      const json::value value = json::parse(*line, error, {}, options);
      if (error == json::error::incomplete && lines.at_end())
        throw Error("the last line is cut short; complete it or delete it");
      if (!value.is_object()) throw Error("this is not one JSON object: " + quote(*line));
      const json::object& object = value.get_object();
      entries.push_back({time_of(member(object, "time")), direction_of(member(object, "direction")),
                         bytes_of(member(object, "hex")), lines.number()});
    } catch (const Error& error) {
      throw LineError(lines.number(), error.what());
    }
  }
  return entries;
}

std::string json_line(Time time, Direction direction, ByteView bytes) {
  return fmt::format("{{\"time\": {:.6f}, \"direction\": \"{}\", \"hex\": \"{}\"}}\n",
                     std::chrono::duration<double>(time).count(), name_of(direction),
                     to_hex(bytes));
}

}  // namespace wirefarm::recording
