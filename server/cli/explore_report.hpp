// What `wirefarm explore` found, for people and for CI.
#pragma once

#include "server/cli/junit.hpp"
#include "wirefarm/v1/exploration.pb.h"

namespace wirefarm::cli {

using Lines = std::vector<std::string>;

// As `--fault` and `fault add` take it.
std::string words_of(const v1::Fault& fault);

Lines summary_of(const v1::Exploration& exploration);
std::string heading_of(const v1::Problem& problem);
Lines details_of(const v1::Problem& problem);

// That it gave up is told only in the summary, unless that fails the search.
bool is_worth_showing(const v1::Problem& problem);

void print_report(const v1::Exploration& exploration);
TestSuite to_suite(const v1::Exploration& exploration);
std::string to_page(const v1::Exploration& exploration);

}  // namespace wirefarm::cli
