#include "server/explore/baseline.hpp"

#include <re2/re2.h>

#include "devices/core/text.hpp"

namespace wirefarm::explore {
namespace {

std::vector<std::size_t> offsets_that_differ(const std::string& one, const std::string& other) {
  std::vector<std::size_t> offsets;
  for (std::size_t at = 0; one != other && at < std::min(one.size(), other.size()); ++at) {
    if (one[at] != other[at]) offsets.push_back(at);
  }
  return offsets;
}

// Calls back with each property and each memory that `theirs` has, and has otherwise.
template <class OnProperty, class OnMemory>
void compare(const FarmState& ours, const FarmState& theirs, OnProperty on_property,
             OnMemory on_memory) {
  for (const auto& [device, holdings] : theirs) {
    const auto usual = ours.find(device);
    if (usual == ours.end()) continue;
    for (const auto& [name, value] : holdings.properties) {
      const auto expected = usual->second.properties.find(name);
      if (expected != usual->second.properties.end() && expected->second != value)
        on_property(device + '.' + name, name, value, expected->second);
    }
    for (const auto& [name, bytes] : holdings.memories) {
      const auto expected = usual->second.memories.find(name);
      if (expected != usual->second.memories.end() && expected->second != bytes)
        on_memory(device + '.' + name, name, bytes, expected->second);
    }
  }
}

std::string some_bytes(const std::string& memory, std::size_t first, std::size_t last) {
  constexpr std::size_t most = 16;
  return to_hex(as_bytes(memory).subspan(first, std::min(last - first + 1, most))) +
         (last - first >= most ? " ..." : "");
}

}  // namespace

void Baseline::learn(const Observation& clean) {
  output_.learn(lines_in(clean));
  most_requests_ = std::max(most_requests_, clean.requests);
  for (const v1::Finding& finding : clean.findings) findings_.insert(finding.code());
  compare(
      state_, clean.state,
      [&](const std::string& key, auto&&...) { loose_properties_.insert(key); },
      [&](const std::string& key, auto&& /*name*/, auto& bytes, auto& usual) {
        for (const std::size_t offset : offsets_that_differ(bytes, usual))
          loose_bytes_[key].insert(offset);
      });
  for (const auto& device : clean.state) {
    state_.insert(device);
    devices_.insert(device.first);
  }
}

void Baseline::excuse_loss_of(const FarmState& volatile_state) {
  for (const auto& [device, holdings] : volatile_state) {
    for (const auto& property : holdings.properties)
      untouched_.insert(device + '.' + property.first);
    for (const auto& memory : holdings.memories) untouched_.insert(device + '.' + memory.first);
  }
  const auto touch = [&](const std::string& key, auto&&...) { untouched_.erase(key); };
  compare(state_, volatile_state, touch, touch);
}

std::vector<Difference> Baseline::differences_in(const Observation& seen) const {
  std::vector<Difference> differences;
  compare(
      state_, seen.state,
      [&](const std::string& key, const std::string& name, const Value& value, const Value& usual) {
        if (loose_properties_.contains(key) || !is_compared(key, seen)) return;
        differences.push_back({name, fmt::format("{} is {}, not {}", key, printable(to_text(value)),
                                                 printable(to_text(usual)))});
      },
      [&](const std::string& key, const std::string& name, auto& bytes, auto& usual) {
        std::vector<std::size_t> offsets = offsets_that_differ(bytes, usual);
        if (const auto loose = loose_bytes_.find(key); loose != loose_bytes_.end())
          std::erase_if(offsets, [&](std::size_t at) { return loose->second.contains(at); });
        if (offsets.empty() || !is_compared(key, seen)) return;
        differences.push_back(
            {name, fmt::format("{} at {} is {}, not {}", key, offsets.front(),
                               some_bytes(bytes, offsets.front(), offsets.back()),
                               some_bytes(usual, offsets.front(), offsets.back()))});
      });
  if (auto text = output_.difference_in(lines_in(seen))) differences.push_back({"output", *text});
  return differences;
}

Words Baseline::left_out() const {
  Words names = output_.left_out();
  std::ranges::copy(loose_properties_, std::back_inserter(names));
  for (const auto& [memory, offsets] : loose_bytes_) {
    names.push_back(fmt::format("{} bytes of {}, between {} and {}", offsets.size(), memory,
                                *offsets.begin(), *offsets.rbegin()));
  }
  return names;
}

Words Baseline::lines_in(const Observation& seen) const {
  Words lines = lines_of(seen.ending.output);
  for (const auto& pattern : ignored_.output) {
    for (std::string& line : lines) RE2::GlobalReplace(&line, *pattern, "");
  }
  std::erase_if(lines, [](const std::string& line) { return trim(line).empty(); });
  return lines;
}

bool Baseline::is_compared(const std::string& key, const Observation& seen) const {
  if (seen.had_power_cut && untouched_.contains(key)) return false;
  return std::ranges::none_of(ignored_.state, [&](const Glob& glob) { return glob.matches(key); });
}

}  // namespace wirefarm::explore
