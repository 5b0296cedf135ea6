#pragma once

#include <algorithm>
#include <vector>

#include "devices/core/device.hpp"
#include "devices/sr/profile.hpp"

namespace wirefarm::sr {

// The properties as one event will leave them. It remembers which were set, even to their old
// value: choosing the current preset again retunes, and the same sleep time starts anew.
class Draft {
 public:
  explicit Draft(Context& context) : context_(context), values_(context.properties()) {}

  Context& context() const { return context_; }
  const Values& values() const { return values_; }

  void set(std::string_view property, Value value) {
    touch(property);
    values_.set(property, std::move(value));
  }

  // Changes a property without counting it as set.
  void follow(std::string_view property, Value value) { values_.set(property, std::move(value)); }

  void touch(std::string_view property) { touched_.push_back(&values_.spec(property)); }

  // Each event asks this of dozens of names, and has set one or two, so it looks none of them up.
  bool touched(std::string_view property) const {
    return std::ranges::count(touched_, property, &ValueSpec::name) != 0;
  }

  // Stores what differs, and nothing else.
  void commit() {
    for (const ValueSpec* spec : values_.differences(context_.properties())) {
      context_.set(spec->name, values_.get(*spec));
    }
  }

  const Zone* zone = &main_zone;  // The one whose command this is.
  bool memory_failed = false;

 private:
  Context& context_;
  Values values_;
  std::vector<const ValueSpec*> touched_;
};

}  // namespace wirefarm::sr
