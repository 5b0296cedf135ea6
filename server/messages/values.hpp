// Values, names and durations to and from their protobuf forms.
#pragma once

#include <google/protobuf/duration.pb.h>
#include <google/protobuf/struct.pb.h>

#include "devices/core/values.hpp"

namespace wirefarm {

// Nested structs give dotted names. Throws Error, with the key as its field, for a list or a null.
NamedValues from_proto(const google::protobuf::Struct& values);

// Protobuf refuses a whole message for one string that is not UTF-8.
std::string as_utf8(const std::string& text);

google::protobuf::Value to_proto(const Value& value);
google::protobuf::Struct to_proto(const NamedValues& values);

// Throws Error, blaming `field`, if it is negative or too long.
Duration from_proto(const google::protobuf::Duration& duration, std::string_view field);
google::protobuf::Duration to_proto(Duration duration);

// Equal messages give equal bytes, whatever order their maps are in.
std::string serialise_repeatably(const google::protobuf::Message& message);

inline constexpr std::size_t max_name_size = 63;

// Letters, digits and `punctuation`, beginning with a letter or digit, and no longer than a name.
bool is_word(std::string_view text, std::string_view punctuation);

// The rule for the names of devices, buses, faults and snapshots.
void check_name(std::string_view name);

// Resolves the names and converts the values of properties that a user gave. Throws Error.
enum class Setting { at_creation, while_running };
NamedValues check_properties(const Schema& schema, const NamedValues& given, Setting setting);

// The changes must have been checked.
inline Values with_changes(Values values, const NamedValues& changes) {
  for (const auto& [name, value] : changes) values.set(name, value);
  return values;
}

}  // namespace wirefarm
