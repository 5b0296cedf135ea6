#include <filesystem>

#include "server/cli/junit.hpp"
#include "server/cli/requests.hpp"
#include "server/cli/shards.hpp"
#include "server/verify/verify.hpp"

namespace wirefarm::cli {
namespace {

using Lines = std::vector<std::string>;

std::string in_words(const v1::DecodedFrame& frame) {
  return frame.text().empty() ? frame.name() : frame.name() + ' ' + frame.text();
}

std::string as_given(const v1::DecodedFrame& frame) {
  return format_bytes(as_text(from_hex(frame.hex()).value()));
}

std::string title_of(const v1::Check& check) {
  constexpr int most_shown = 4;
  Lines frames;
  for (const v1::DecodedFrame& frame : check.frames()) {
    if (frames.size() < most_shown) frames.push_back(in_words(frame) + "  " + as_given(frame));
  }
  if (check.frames_size() > most_shown)
    frames.push_back(fmt::format("and {} more", check.frames_size() - most_shown));
  return std::string(trim(check.kind() + ' ' + join(frames)));
}

std::string place_of(const v1::Check& check) {
  return check.line() > 0 ? fmt::format("line {}", check.line()) : "not recorded";
}

void add_lines(const v1::Difference& difference, Lines& lines) {
  lines.push_back(fmt::format("  {}: {}", difference.kind(), difference.text()));
  std::map<std::string, const v1::DecodedFrame*, std::greater<>> sides;
  if (difference.has_recorded()) sides["recorded"] = &difference.recorded();
  if (difference.has_actual()) sides["actual"] = &difference.actual();
  for (const auto& [side, frame] : sides)
    lines.push_back(fmt::format("    {:8}  {}", side, in_words(*frame)));
  for (const auto& [side, frame] : sides) {
    const std::string text = as_given(*frame);
    lines.push_back(fmt::format("    {:8}  {}{}", side, frame->hex(),
                                text.starts_with('"') ? "  " + text : ""));
  }
  std::string marks;
  for (const std::size_t offset : difference.offsets())
    marks.append(3 * offset - marks.size(), ' ').append("^^");
  if (!marks.empty()) lines.push_back(fmt::format("    {:8}  {}", "", marks));
}

Lines details_of(const v1::Check& check) {
  Lines lines;
  for (const v1::Difference& difference : check.differences()) add_lines(difference, lines);
  return lines;
}

std::string properties_of(const v1::Verification& report) {
  Lines words;
  for (const auto& [name, value] : from_proto(report.properties()))
    words.push_back(name + '=' + to_text(value));
  return join(words, " ");
}

Lines heading_of(const v1::Verification& report) {
  Lines lines{fmt::format("{} against {}{}.{}, model {}, with wirefarm {}", report.recording(),
                          report.live() ? "" : "a copy of ", report.device(), report.port(),
                          report.model(), report.server_version())};
  for (const std::string& condition : report.conditions()) lines.push_back("  " + condition);
  return lines;
}

// A gateway polls, so one mistake in a model may come up a thousand times. It is shown once.
void print_failures(const v1::Verification& report) {
  std::vector<std::pair<const v1::Check*, std::size_t>> failures;
  std::map<std::string, std::size_t> positions;
  for (const v1::Check& check : report.checks()) {
    if (check.differences().empty()) continue;
    const auto [known, is_new] =
        positions.try_emplace(title_of(check) + join(details_of(check)), failures.size());
    is_new ? void(failures.emplace_back(&check, 0)) : void(++failures[known->second].second);
  }
  for (const auto& [check, repeats] : failures) {
    print_line("");
    print_line(fmt::format("{}{}: {}", place_of(*check),
                           repeats > 0 ? fmt::format(" and {} more", repeats) : "",
                           title_of(*check)));
    for (const std::string& line : details_of(*check)) print_line(line);
  }
}

void print(const v1::Verification& report) {
  for (const std::string& line : heading_of(report)) print_line(line);
  if (!report.passed()) {
    print_failures(report);
    print_line("");
    if (!report.properties().fields().empty()) print_line("properties: " + properties_of(report));
  }
  const std::size_t all = report.checks().size();
  const std::size_t passed = std::ranges::count_if(
      report.checks(), [](const v1::Check& check) { return check.differences().empty(); });
  const std::size_t per_mille = 1000 * passed / all;  // Rounded down, so only a pass has 100%.
  print_line(fmt::format("{}: {} of {} as recorded, score {}.{}%",
                         report.passed() ? "passed" : "FAILED", passed, counted(all, "check"),
                         per_mille / 10, per_mille % 10));
}

TestSuite as_tests(const v1::Verification& report) {
  TestSuite suite{.name = report.recording(),
                  .properties = {{"device", report.device()},
                                 {"model", report.model()},
                                 {"version", report.server_version()},
                                 {"properties", properties_of(report)}},
                  .remarks = heading_of(report)};
  for (const v1::Check& check : report.checks()) {
    TestCase& one = suite.cases.emplace_back(TestCase{place_of(check) + ": " + title_of(check)});
    if (check.differences().empty()) continue;
    one.failure = check.differences(0).kind() + ": " + check.differences(0).text();
    one.details = details_of(check);
  }
  return suite;
}

verify::Options options_of(const Invocation& invocation) {
  verify::Options options{.port = invocation.get("--port"), .live = invocation.has("--live")};
  options.patience = duration_of(invocation, "--timeout").value_or(options.patience);
  options.criteria.tolerance = duration_of(invocation, "--timing");
  try {
    for (const std::string& mask : invocation.list("--mask"))
      options.criteria.masks.emplace_back(mask);
  } catch (const Error& error) {
    throw UsageError(fmt::format("--mask: {}", error.what()));
  }
  return options;
}

int verify_device(const Invocation& invocation) {
  const std::string path = invocation.get("FILE");
  const std::string junit = invocation.get("--junit");
  if (std::error_code ignored; std::filesystem::equivalent(path, junit, ignored))
    throw UsageError("the report would replace the recording");
  const auto write_failure = [&](const std::string& why) {
    if (!junit.empty())
      write_file(junit, to_junit({path, {{.name = "plays to its end", .failure = why}}}));
  };
  // Or, after a signal, an earlier run's report would pass for this one's. A pipe takes only one.
  if (std::error_code ignored; junit != "-" && !std::filesystem::is_other(junit, ignored))
    write_failure("the run did not finish");
  verify::Options options = options_of(invocation);
  v1::Verification report;
  try {
    auto entries = recording::read_recording(path);
    Servers servers(invocation);
    const Located device = locate_one(servers, invocation.get("DEVICE"));
    options.device = device.name;
    report = verify::run(device.server, std::move(entries), options);
  } catch (const Error& error) {
    write_failure(error.what());
    throw;
  }
  report.set_recording(as_utf8(path));
  if (!print_if_json(invocation, report)) print(report);
  if (!junit.empty()) write_file(junit, to_junit(as_tests(report)));
  return report.passed() ? 0 : 1;
}

}  // namespace

std::vector<Command> verify_commands() {
  return {
      {"verify",
       "Play a recording's requests to a device; fails if it answers otherwise",
       {required("FILE", "The recording, or - for standard input"),
        required("DEVICE", "One device or bus"),
        option("--port", "PORT", "The default is the main one"),
        repeated("--mask", "[COMMAND:]WHAT",
                 "Ignore a field, bytes such as 4..7, or what fits /REGEX/"),
        option("--timing", "DURATION", "Replies must also come on time, to within this"),
        option("--timeout", "DURATION", "How much later than recorded a reply may be; default 1s"),
        flag("--live", "Send the requests to the device itself, and not to a copy"),
        option("--junit", "FILE", "Write a JUnit report")},
       {"verify amp.jsonl amp", "verify meter.jsonl meter --mask 3..4 --timing 20ms"},
       verify_device}};
}

}  // namespace wirefarm::cli
