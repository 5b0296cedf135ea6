// One HTML page, with no scripts and nothing to fetch.
#include <boost/algorithm/string/replace.hpp>

#include "devices/core/text.hpp"
#include "server/cli/explore_report.hpp"
#include "server/explore/verdict.hpp"

namespace wirefarm::cli {
namespace {

constexpr char head[] = R"(<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>wirefarm explore</title>
<style>
body { font: 15px/1.45 system-ui, sans-serif; margin: 2rem; color: #1c2128; background: #fff }
table { border-collapse: collapse; font-size: 13px }
th, td { border: 1px solid #d0d7de; padding: .3rem .5rem; white-space: nowrap }
th[scope=row] { text-align: left; font-weight: normal }
td { text-align: center }
td a { color: inherit }
pre { background: #f6f8fa; padding: .8rem; font-size: 13px }
pre, .grid { overflow-x: auto }
.recovered { background: #dafbe1 }
.gave_up { background: #ddf4ff }
.undetectable { background: #eaeef2 }
.broke_rule, .wrong, .crashed, .hung { background: #cf222e; color: #fff }
</style>
)";

std::string escaped(std::string_view text) {
  std::string safe = printable(text);
  for (const auto& [plain, entity] :
       {std::pair("&", "&amp;"), {"<", "&lt;"}, {">", "&gt;"}, {"\"", "&quot;"}})
    boost::replace_all(safe, plain, entity);
  return safe;
}

// The runs of one kind on one command.
struct Cell {
  const v1::ExploredRun* worst = nullptr;
  int like_worst = 0;
  int all = 0;

  void add(const v1::ExploredRun& run) {
    ++all;
    if (worst == nullptr ||
        explore::parse_verdict(run.verdict()) > explore::parse_verdict(worst->verdict())) {
      worst = &run;
      like_worst = 0;
    }
    like_worst += run.verdict() == worst->verdict() ? 1 : 0;
  }
};

void add_once(Lines& names, const std::string& name) {
  if (std::ranges::count(names, name) == 0) names.push_back(name);
}

std::string to_html(const Cell& cell, const v1::Exploration& exploration) {
  if (cell.worst == nullptr) return "<td></td>";
  std::string text = fmt::format("{} {}/{}", cell.worst->verdict(), cell.like_worst, cell.all);
  std::ranges::replace(text, '_', ' ');
  for (int number = 0; const v1::Problem& problem : exploration.problems()) {
    ++number;
    if (problem.example().cause() == cell.worst->cause())
      text = fmt::format(R"(<a href="#problem-{}">{}</a>)", number, text);
  }
  return fmt::format(R"(<td class="{}">{}</td>)", cell.worst->verdict(), text);
}

std::string grid_of(const v1::Exploration& exploration) {
  std::map<std::string, std::map<std::string, Cell>> rows;
  Lines kinds;
  for (const v1::ExploredRun& run : exploration.runs()) {
    if (run.faults_size() != 1 || run.verdict() == "missed") continue;
    const v1::Fault& fault = run.faults(0);
    const std::string& port = fault.match().port();
    rows[fmt::format("{}{}{} {} {}", fault.target(), port.empty() ? "" : ".", port,
                     fault.match().command(),
                     fault.direction() == "to_device" ? "request" : "reply")][fault.kind()]
        .add(run);
    add_once(kinds, fault.kind());
  }
  std::string html = "<div class=\"grid\"><table>\n<tr><th scope=\"col\">Command</th>";
  for (const std::string& kind : kinds)
    html += fmt::format(R"(<th scope="col">{}</th>)", escaped(kind));
  for (auto& [command, cells] : rows) {
    html += fmt::format("\n<tr><th scope=\"row\">{}</th>", escaped(command));
    for (const std::string& kind : kinds) html += to_html(cells[kind], exploration);
  }
  return html +
         "\n</table></div>\n<p>Each cell has its worst verdict, and how many of its runs had "
         "that.</p>\n";
}

}  // namespace

std::string to_page(const v1::Exploration& exploration) {
  std::string html = fmt::format("{}<h1>wirefarm explore</h1>\n<pre>{}</pre>\n", head,
                                 escaped(join(exploration.command(), " ")));
  for (const std::string& line : summary_of(exploration)) html += "<p>" + escaped(line) + "</p>\n";
  html += grid_of(exploration);
  for (int number = 0; const v1::Problem& problem : exploration.problems()) {
    html +=
        fmt::format("<h2 id=\"problem-{}\">{}</h2>\n<pre>", ++number, escaped(heading_of(problem)));
    for (const std::string& line : details_of(problem)) html += escaped(line) + '\n';
    html += "</pre>\n";
  }
  return html + "</html>\n";
}

}  // namespace wirefarm::cli
