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

}  // namespace

std::string to_junit(const std::string& suite, std::uint64_t seed,
                     const std::vector<v1::RunScenarioResponse>& steps,
                     const std::vector<Error>& warnings) {
  using boost::property_tree::ptree;
  ptree document;
  ptree& cases = document.add_child("testsuites.testsuite", ptree());
  cases.put("<xmlattr>.name", xml_text(suite));
  cases.put("<xmlattr>.tests", steps.size());
  cases.put("<xmlattr>.failures",
            std::ranges::count(steps, false, &v1::RunScenarioResponse::passed));
  cases.put("properties.property.<xmlattr>.name", "seed");
  cases.put("properties.property.<xmlattr>.value", seed);
  for (const v1::RunScenarioResponse& step : steps) {
    ptree& one = cases.add_child("testcase", ptree());
    one.put("<xmlattr>.classname", xml_text(suite));
    one.put("<xmlattr>.name", xml_text(fmt::format("{} {}", step.path(), step.name())));
    one.put("<xmlattr>.time",
            fmt::format("{}.{:06}", step.elapsed().seconds(), step.elapsed().nanos() / 1000));
    if (step.passed()) continue;
    std::string frames;
    for (const v1::JournalEntry& entry : step.nearest())
      frames += xml_text(format_entry(entry)) + '\n';
    one.put("failure", frames).put("<xmlattr>.message", xml_text(step.failure()));
  }
  std::string lines;
  for (const Error& warning : warnings)
    lines += fmt::format("warning: {}\n", xml_text(warning.what()));
  if (!lines.empty()) cases.put("system-err", lines);
  std::ostringstream xml;
  write_xml(xml, document, boost::property_tree::xml_writer_make_settings<std::string>(' ', 2));
  return xml.str();
}

}  // namespace wirefarm::cli
