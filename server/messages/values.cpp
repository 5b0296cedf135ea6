#include "server/messages/values.hpp"

#include <algorithm>

#include <google/protobuf/io/zero_copy_stream_impl_lite.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

namespace pb = google::protobuf;

void flatten(const pb::Struct& values, const std::string& prefix, NamedValues& flat) {
  for (const auto& [key, value] : values.fields()) {
    const std::string name = prefix + key;
    if (value.has_struct_value()) {
      flatten(value.struct_value(), name + '.', flat);
    } else if (value.has_bool_value()) {
      flat[name] = value.bool_value();
    } else if (value.has_number_value()) {
      flat[name] = value.number_value();
    } else if (value.has_string_value()) {
      flat[name] = value.string_value();
    } else {
      const char* complaint =
          value.has_list_value() ? " takes one value, not a list" : " has no value";
      throw Error(Refusal::invalid, quote(name) + complaint, name);
    }
  }
}

}  // namespace

NamedValues from_proto(const pb::Struct& values) {
  NamedValues flat;
  flatten(values, "", flat);
  return flat;
}

std::string as_utf8(const std::string& text) { return is_utf8(text) ? text : printable(text); }

pb::Value to_proto(const Value& value) {
  pb::Value message;
  if (const bool* truth = std::get_if<bool>(&value)) {
    message.set_bool_value(*truth);
  } else if (const auto* integer = std::get_if<std::int64_t>(&value)) {
    message.set_number_value(static_cast<double>(*integer));
  } else if (const double* number = std::get_if<double>(&value)) {
    message.set_number_value(*number);
  } else {
    message.set_string_value(as_utf8(std::get<std::string>(value)));
  }
  return message;
}

pb::Struct to_proto(const NamedValues& values) {
  pb::Struct message;
  for (const auto& [name, value] : values) (*message.mutable_fields())[name] = to_proto(value);
  return message;
}

Duration from_proto(const pb::Duration& duration, std::string_view field) {
  const std::chrono::seconds seconds(duration.seconds());
  if (duration.seconds() < 0 || duration.nanos() < 0 ||
      seconds > std::chrono::duration_cast<std::chrono::seconds>(max_duration)) {
    throw Error(Refusal::invalid,
                fmt::format("a duration is from 0s to {}", format_duration(max_duration)),
                std::string(field));
  }
  return seconds + Duration(duration.nanos());
}

pb::Duration to_proto(Duration duration) {
  const auto seconds = std::chrono::duration_cast<std::chrono::seconds>(duration);
  pb::Duration message;
  message.set_seconds(seconds.count());
  message.set_nanos(static_cast<std::int32_t>((duration - seconds).count()));
  return message;
}

std::string serialise_repeatably(const pb::Message& message) {
  std::string bytes;
  {
    pb::io::StringOutputStream sink(&bytes);
    pb::io::CodedOutputStream stream(&sink);
    stream.SetSerializationDeterministic(true);
    message.SerializeToCodedStream(&stream);
  }
  return bytes;
}

bool is_word(std::string_view text, std::string_view punctuation) {
  return !text.empty() && text.size() <= max_name_size && std::isalnum(as_bytes(text)[0]) != 0 &&
         std::ranges::all_of(text, [&](char letter) {
           return std::isalnum(static_cast<unsigned char>(letter)) != 0 ||
                  punctuation.find(letter) != punctuation.npos;
         });
}

void check_name(std::string_view name) {
  if (name.empty()) throw Error("the name is missing");
  if (is_word(name, "-_")) return;
  throw Error(
      fmt::format("{} is not a name: use up to {} letters, digits, '-' and '_', and begin with a "
                  "letter or digit",
                  quote(name), max_name_size));
}

NamedValues check_properties(const Schema& schema, const NamedValues& given, Setting setting) {
  NamedValues checked;
  for (const auto& property : given) {
    in_field(property.first, [&] {
      const ValueSpec& spec = schema.resolve("property", property.first);
      if (spec.access == Access::read_only) throw Error(spec.name + " is read-only");
      if (spec.access == Access::at_creation && setting == Setting::while_running) {
        throw Error(spec.name + " can be set only in a definition");
      }
      if (!checked.emplace(spec.name, coerce(spec, property.second)).second) {
        throw Error(spec.name + " is given twice");
      }
    });
  }
  return checked;
}

}  // namespace wirefarm
