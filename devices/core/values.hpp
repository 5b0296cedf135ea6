#pragma once

#include <initializer_list>
#include <map>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "devices/core/bytes.hpp"
#include "devices/core/value.hpp"

namespace wirefarm {

// Values by name, as a user gave them or as they are stored.
using NamedValues = std::map<std::string, Value, std::less<>>;

// An ordered list of specs with look-up by name.
class Schema {
 public:
  Schema() = default;
  Schema(std::vector<ValueSpec> specs);
  Schema(std::initializer_list<ValueSpec> specs) : Schema(std::vector(specs)) {}

  auto begin() const { return specs_.begin(); }
  auto end() const { return specs_.end(); }

  const ValueSpec* find(std::string_view name) const;

  // Finds a name as a user may type it. Throws Error, calling it an unknown `what`.
  const ValueSpec& resolve(std::string_view what, std::string_view name) const;

 private:
  struct NameHash : std::hash<std::string_view> {
    using is_transparent = void;
  };

  std::vector<ValueSpec> specs_;
  std::unordered_map<std::string, std::size_t, NameHash, std::equal_to<>> index_;
};

// One value for each spec of a schema. Only those that differ from the initial value take memory.
// Asking for a name that the schema lacks is a programming error.
class Values {
 public:
  explicit Values(const Schema& schema) : schema_(&schema) {}

  // Checks and converts arguments from a user. Throws Error with the argument as its field.
  static Values from_arguments(const Schema& schema, std::string_view what,
                               const NamedValues& given);

  const Schema& schema() const { return *schema_; }
  const ValueSpec& spec(std::string_view name) const;

  const Value& get(const ValueSpec& spec) const;
  const Value& get(std::string_view name) const { return get(spec(name)); }
  bool boolean(std::string_view name) const { return std::get<bool>(get(name)); }
  std::int64_t integer(std::string_view name) const { return std::get<std::int64_t>(get(name)); }
  double number(std::string_view name) const { return std::get<double>(get(name)); }
  const std::string& text(std::string_view name) const { return std::get<std::string>(get(name)); }
  Bytes bytes(std::string_view name) const { return from_hex(text(name)).value(); }
  Duration duration(std::string_view name) const { return parse_duration(text(name)).value(); }

  // The value must already have the spec's type. References from get() do not survive this.
  void set(const ValueSpec& spec, Value value);
  void set(std::string_view name, Value value) { set(spec(name), std::move(value)); }

  // The specs whose values differ in `other`, in the schema's order.
  std::vector<const ValueSpec*> differences(const Values& other) const;

 private:
  using Entry = std::pair<const ValueSpec*, Value>;

  const Schema* schema_;
  std::vector<Entry> changed_;  // Sorted by spec.
};

}  // namespace wirefarm
