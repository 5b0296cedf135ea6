#include "devices/core/values.hpp"

#include <algorithm>

#include "devices/core/error.hpp"
#include "devices/core/named.hpp"
#include "devices/core/text.hpp"

namespace wirefarm {

Schema::Schema(std::vector<ValueSpec> specs) : specs_(std::move(specs)) {
  for (const ValueSpec& spec : specs_) {
    if (!index_.emplace(spec.name, index_.size()).second) {
      throw std::logic_error(fmt::format("two values are named {}", spec.name));
    }
  }
}

const ValueSpec* Schema::find(std::string_view name) const {
  const auto found = index_.find(name);
  return found == index_.end() ? nullptr : &specs_[found->second];
}

const ValueSpec& Schema::resolve(std::string_view what, std::string_view name) const {
  const ValueSpec* exact = find(name);
  return exact != nullptr ? *exact : resolve_name(specs_, what, name);
}

Values Values::from_arguments(const Schema& schema, std::string_view what,
                              const NamedValues& given) {
  Values values(schema);
  std::vector<const ValueSpec*> seen;
  for (const auto& argument : given) {
    in_field(argument.first, [&] {
      seen.push_back(&schema.resolve(what, argument.first));
      values.set(*seen.back(), coerce(*seen.back(), argument.second));
    });
  }
  for (const ValueSpec& spec : schema) {
    if (spec.required && std::ranges::count(seen, &spec) == 0) {
      throw Error(fmt::format("the {} {} is missing: {}", what, spec.name, describe_range(spec)));
    }
  }
  return values;
}

const ValueSpec& Values::spec(std::string_view name) const {
  const ValueSpec* found = schema_->find(name);
  if (found == nullptr) throw std::logic_error(fmt::format("no value is named {}", name));
  return *found;
}

const Value& Values::get(const ValueSpec& spec) const {
  const auto entry = std::ranges::lower_bound(changed_, &spec, {}, &Entry::first);
  return entry != changed_.end() && entry->first == &spec ? entry->second : spec.initial;
}

void Values::set(const ValueSpec& spec, Value value) {
  auto entry = std::ranges::lower_bound(changed_, &spec, {}, &Entry::first);
  if (entry != changed_.end() && entry->first == &spec) entry = changed_.erase(entry);
  if (value != spec.initial) changed_.emplace(entry, &spec, std::move(value));
}

std::vector<const ValueSpec*> Values::differences(const Values& other) const {
  std::vector<const ValueSpec*> specs;
  for (const Entry& entry : changed_) {
    if (other.get(*entry.first) != entry.second) specs.push_back(entry.first);
  }
  for (const Entry& entry : other.changed_) {
    if (get(*entry.first) == entry.first->initial) specs.push_back(entry.first);
  }
  std::ranges::sort(specs);
  return specs;
}

}  // namespace wirefarm
