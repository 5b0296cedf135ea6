#pragma once

#include <string>
#include <vector>

#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {

// One test case for each step that ran.
std::string to_junit(const std::string& suite, std::uint64_t seed,
                     const std::vector<v1::RunScenarioResponse>& steps);

}  // namespace wirefarm::cli
