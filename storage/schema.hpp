#pragma once

#include <span>
#include <string_view>

#include "storage/sqlite.hpp"

namespace wirefarm::storage {

// Step n takes a database from version n to n + 1. A released step never changes.
std::span<const std::string_view> migrations();

// Checks the database and brings it to the version that `steps` ends at, in one transaction.
// One that is damaged, foreign or newer is refused before anything is written.
void prepare_schema(Connection& connection, std::span<const std::string_view> steps);

}  // namespace wirefarm::storage
