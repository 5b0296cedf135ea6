#pragma once

#include <optional>
#include <string>
#include <vector>

#include "devices/core/error.hpp"
#include "devices/core/time.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {

struct TestCase {
  std::string name;
  Duration time{};
  std::optional<std::string> failure;
  std::vector<std::string> details;  // Of the failure, a line each.
};

struct TestSuite {
  std::string name;
  std::vector<TestCase> cases;
  std::vector<std::pair<std::string, std::string>> properties;
  std::vector<std::string> remarks;  // The lines of its standard error.
};

std::string to_junit(const TestSuite& suite);

// One test case for each step that ran. The warnings are the suite's standard error.
std::string to_junit(const std::string& suite, std::uint64_t seed,
                     const std::vector<v1::RunScenarioResponse>& steps,
                     const std::vector<Error>& warnings);

}  // namespace wirefarm::cli
