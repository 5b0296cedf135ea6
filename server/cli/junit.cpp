#include "server/cli/junit.hpp"

#include <sstream>

#include <boost/algorithm/string/replace.hpp>
#include <boost/property_tree/xml_parser.hpp>
#include <fmt/core.h>

#include "devices/core/text.hpp"
#include "server/cli/output.hpp"

namespace wirefarm::cli {
namespace {

// XML has no way to write most control characters, or U+FFFE and U+FFFF.
std::string xml_text(const std::string& text) {
  std::string safe = printable(text);
  for (const char* banned : {"\xEF\xBF\xBE", "\xEF\xBF\xBF"}) boost::replace_all(safe, banned, "?");
  return safe;
}

std::string xml_lines(const std::vector<std::string>& lines) {
  std::string text;
  for (const std::string& line : lines) text += xml_text(line) + '\n';
  return text;
}

}  // namespace

std::string to_junit(const TestSuite& suite) {
  using boost::property_tree::ptree;
  ptree document;
  ptree& cases = document.add_child("testsuites.testsuite", ptree());
  cases.put("<xmlattr>.name", xml_text(suite.name));
  cases.put("<xmlattr>.tests", suite.cases.size());
  cases.put("<xmlattr>.failures", std::ranges::count_if(suite.cases, [](const TestCase& test) {
              return test.failure.has_value();
            }));
  for (const auto& [name, value] : suite.properties) {
    ptree& property = cases.add_child("properties.property", ptree());
    property.put("<xmlattr>.name", name);
    property.put("<xmlattr>.value", xml_text(value));
  }
  for (const TestCase& test : suite.cases) {
    ptree& one = cases.add_child("testcase", ptree());
    one.put("<xmlattr>.classname", xml_text(suite.name));
    one.put("<xmlattr>.name", xml_text(test.name));
    one.put("<xmlattr>.time",
            fmt::format("{:.6f}", std::chrono::duration<double>(test.time).count()));
    if (test.failure)
      one.put("failure", xml_lines(test.details)).put("<xmlattr>.message", xml_text(*test.failure));
  }
  if (!suite.remarks.empty()) cases.put("system-err", xml_lines(suite.remarks));
  std::ostringstream xml;
  write_xml(xml, document, boost::property_tree::xml_writer_make_settings<std::string>(' ', 2));
  return xml.str();
}

std::string to_junit(const std::string& suite, std::uint64_t seed,
                     const std::vector<v1::RunScenarioResponse>& steps,
                     const std::vector<Error>& warnings) {
  TestSuite tests{.name = suite, .properties = {{"seed", std::to_string(seed)}}};
  for (const v1::RunScenarioResponse& step : steps) {
    TestCase& test = tests.cases.emplace_back(TestCase{
        fmt::format("{} {}", step.path(), step.name()),
        std::chrono::seconds(step.elapsed().seconds()) + Duration(step.elapsed().nanos())});
    if (!step.passed()) test.failure = step.failure();
    for (const v1::JournalEntry& entry : step.nearest())
      test.details.push_back(format_entry(entry));
  }
  for (const Error& warning : warnings)
    tests.remarks.push_back(fmt::format("warning: {}", warning.what()));
  return to_junit(tests);
}

}  // namespace wirefarm::cli
