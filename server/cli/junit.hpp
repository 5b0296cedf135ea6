#pragma once

#include <string>
#include <vector>

#include "devices/core/error.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {

// One test case for each step that ran. The warnings are the suite's standard error.
std::string to_junit(const std::string& suite, std::uint64_t seed,
                     const std::vector<v1::RunScenarioResponse>& steps,
                     const std::vector<Error>& warnings);

}  // namespace wirefarm::cli
