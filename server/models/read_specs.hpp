// The parts that a user's model has in common with the description of any model. All throw Error.
#pragma once

#include "devices/core/model.hpp"
#include "devices/core/named.hpp"
#include "wirefarm/v1/model.pb.h"

namespace wirefarm {

// In the order of their enumerations.
inline constexpr std::array type_names{"boolean", "integer", "number",  "text",
                                       "choice",  "bytes",   "duration"};
inline constexpr std::array access_names{"read_write", "read_only", "write_only", "at_creation"};

ValueSpec read_spec(const v1::ValueSpec& message);
MemorySpec read_spec(const v1::MemorySpec& message);
OperationSpec read_spec(const v1::OperationSpec& message);
FindingSpec read_spec(const v1::FindingSpec& message);

// The position of a word among `words`. An empty one is the first.
std::size_t read_word(std::string_view field, std::string_view word,
                      const std::vector<std::string>& words);

void require(bool holds, const char* field, const std::string& reason);
void check_count(std::string_view field, std::size_t count, std::size_t limit);

// Reads a list whose rows must have different names.
template <class Messages, class Read>
auto read_table(std::string_view field, const Messages& messages, std::size_t limit, Read read) {
  check_count(field, messages.size(), limit);
  std::vector<decltype(read(*messages.begin()))> rows;
  for (const auto& message : messages) {
    in_field(fmt::format("{}[{}]", field, rows.size()), [&] {
      auto row = read(message);
      if (find_name(rows, row.name) != nullptr)
        throw Error(fmt::format("the name {} is used twice", quote(row.name)));
      rows.push_back(std::move(row));
    });
  }
  return rows;
}

template <class Messages>
auto read_specs(std::string_view field, const Messages& messages, std::size_t limit) {
  return read_table(field, messages, limit, [](const auto& message) { return read_spec(message); });
}

}  // namespace wirefarm
