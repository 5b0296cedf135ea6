#include "server/models/read_specs.hpp"

#include <algorithm>
#include <cmath>

#include "devices/scripted/rule.hpp"
#include "server/messages/values.hpp"

namespace wirefarm {
namespace {

constexpr std::size_t max_parameters = 32;
constexpr std::size_t max_choices = 256;
constexpr std::size_t max_memory_size = std::size_t{1} << 20;
constexpr double usual_max_length = 4096;
constexpr double max_length = 65535;

// Templates and Lua have to be able to name it.
const std::string& read_name(const std::string& name, std::string_view punctuation) {
  in_field("name", [&] {
    if (name.empty()) throw Error("the name is missing");
    if (is_word(name, punctuation) && std::isalpha(as_bytes(name)[0]) != 0) return;
    throw Error(
        fmt::format("{} is not a name: use up to {} letters, digits and '{}', and begin "
                    "with a letter",
                    quote(name), max_name_size, punctuation));
  });
  return name;
}

std::optional<Value> given_initial(const v1::ValueSpec& message) {
  if (!message.has_initial()) return std::nullopt;
  google::protobuf::Struct holder;
  (*holder.mutable_fields())["initial"] = message.initial();
  const NamedValues values = from_proto(holder);
  if (values.contains("initial")) return values.at("initial");
  throw Error(Refusal::invalid, "initial takes one value", "initial");
}

ValueType read_type(const v1::ValueSpec& message, const std::optional<Value>& initial) {
  if (!message.type().empty()) {
    return static_cast<ValueType>(
        read_word("type", message.type(), {type_names.begin(), type_names.end()}));
  }
  const std::string text = initial ? to_text(*initial) : "";
  if (!message.choices().empty()) return ValueType::choice;
  if (text == "true" || text == "false") return ValueType::boolean;
  const bool has_range = message.has_min() || message.has_max();
  return parse_number(text) || (!initial && has_range) ? ValueType::number : ValueType::text;
}

void read_range(const v1::ValueSpec& message, ValueSpec& spec) {
  const bool has_length = spec.type == ValueType::text || spec.type == ValueType::bytes;
  if (has_length) {
    spec.min = 0;
    spec.max = usual_max_length;
  }
  if (message.has_min()) spec.min = message.min();
  if (message.has_max()) spec.max = message.max();
  spec.step = message.step();
  require(spec.min <= spec.max, "min", "min is above max");
  require(!has_length || spec.max <= max_length, "max",
          fmt::format("the limit is {} bytes", max_length));
  require(std::isfinite(spec.step) && spec.step >= 0, "step", "a step is more than 0");
  check_count("choices", message.choices_size(), max_choices);
  spec.choices.assign(message.choices().begin(), message.choices().end());
  require(spec.type != ValueType::choice || !spec.choices.empty(), "choices",
          "a choice needs choices");
}

Value plain_initial(const ValueSpec& spec) {
  switch (spec.type) {
    case ValueType::boolean:
      return false;
    case ValueType::integer:
    case ValueType::number:
      return coerce(spec, std::clamp(0.0, spec.min, spec.max));
    case ValueType::choice:
      return spec.choices.front();
    case ValueType::duration:
      return format_duration({});
    case ValueType::text:
    case ValueType::bytes:
      break;
  }
  return std::string();
}

}  // namespace

ValueSpec read_spec(const v1::ValueSpec& message) {
  const std::optional<Value> initial = given_initial(message);
  ValueSpec spec{.name = read_name(message.name(), "_-."),
                 .summary = message.summary(),
                 .type = read_type(message, initial),
                 .unit = message.unit(),
                 .access = static_cast<Access>(read_word(
                     "access", message.access(), {access_names.begin(), access_names.end()})),
                 .stored = message.stored(),
                 .identity = message.identity(),
                 .required = message.required()};
  read_range(message, spec);
  spec.initial =
      in_field("initial", [&] { return initial ? coerce(spec, *initial) : plain_initial(spec); });
  return spec;
}

MemorySpec read_spec(const v1::MemorySpec& message) {
  if (message.size() == 0 || message.size() > max_memory_size)
    throw Error(Refusal::invalid, fmt::format("a size is from 1 to {}", max_memory_size), "size");
  require(message.erased() <= UINT8_MAX, "erased", "a byte is from 0 to 255");
  return {read_name(message.name(), "_-"), message.summary(), message.size(),
          static_cast<std::uint8_t>(message.erased()), message.stored()};
}

OperationSpec read_spec(const v1::OperationSpec& message) {
  return {read_name(message.name(), "_-"), message.summary(),
          read_specs("parameters", message.parameters(), max_parameters)};
}

FindingSpec read_spec(const v1::FindingSpec& message) {
  in_field("code", [&] { scripted::check_finding_code(message.code()); });
  return {message.code(), message.rule()};
}

std::size_t read_word(std::string_view field, std::string_view word,
                      const std::vector<std::string>& words) {
  const auto found = word.empty() ? words.begin() : std::ranges::find(words, fold_name(word));
  if (found != words.end()) return found - words.begin();
  throw Error(Refusal::invalid, unknown_name(field, word, words), std::string(field));
}

void require(bool holds, const char* field, const std::string& reason) {
  if (!holds) throw Error(Refusal::invalid, reason, field);
}

void check_count(std::string_view field, std::size_t count, std::size_t limit) {
  if (count <= limit) return;
  throw Error(Refusal::exhausted, fmt::format("the limit is {} {}", limit, field),
              std::string(field));
}

}  // namespace wirefarm
