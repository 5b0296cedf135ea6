// Commands for the clock, snapshots and scenarios.
#include <iostream>

#include "server/cli/junit.hpp"
#include "server/cli/requests.hpp"
#include "server/cli/warnings.hpp"

namespace wirefarm::cli {
namespace {

// Shards' clocks differ, and merging the responses would make up a time that none of them has.
template <class Response>
int print_clock(const Invocation& invocation, const Message& request) {
  Servers servers(invocation);
  std::vector<v1::ClockStatus> clocks;
  for (Client& client : servers.all()) clocks.push_back(client.call<Response>(request).clock());
  if (!print_if_json(invocation, clocks[0])) print_line(describe_clock(clocks[0]));
  return 0;
}

int show_clock(const Invocation& invocation) {
  return print_clock<v1::GetServerResponse>(invocation, v1::GetServerRequest());
}

int set_clock(const Invocation& invocation) {
  v1::SetClockRequest request;
  request.set_rate(invocation.parsed("MODE", parse_clock).value_or(0));
  return print_clock<v1::SetClockResponse>(invocation, request);
}

int advance(const Invocation& invocation) {
  v1::AdvanceClockRequest request;
  *request.mutable_duration() = to_proto(duration_of(invocation, "DURATION").value());
  return print_clock<v1::AdvanceClockResponse>(invocation, request);
}

int list_snapshots(const Invocation& invocation) {
  const auto response =
      Servers(invocation).call<v1::ListSnapshotsResponse>(v1::ListSnapshotsRequest());
  if (print_if_json(invocation, response)) return 0;
  Table table({"NAME", "SAVED", "DEVICES"});
  for (const v1::Snapshot& snapshot : response.snapshots()) {
    table.add({snapshot.name(), snapshot.saved_at(), fmt::format("{}", snapshot.device_count())});
  }
  table.print();
  return 0;
}

int save_snapshot(const Invocation& invocation) {
  v1::SaveSnapshotRequest request;
  request.set_name(invocation.get("NAME"));
  request.set_replace(invocation.has("--replace"));
  return act<v1::SaveSnapshotResponse>(invocation, request);
}

int reset(const Invocation& invocation) {
  v1::ResetRequest request;
  invocation.parsed("--seed", [&](const std::string& text) {
    set_field(request, "seed", text);
    return request.seed();
  });
  request.set_factory(invocation.has("--factory"));
  request.set_restore_fleet_faults(invocation.has("--fleet-faults"));
  return act<v1::ResetResponse>(invocation, request);
}

void print_step(const Document& document, const v1::RunScenarioResponse& step) {
  print_line(fmt::format("{}{}", step.passed() ? "ok      " : "FAILED  ", step.name()));
  if (step.passed()) return;
  print_line(fmt::format("        {}",
                         document.locate({Refusal::invalid, step.failure(), step.path()}).what()));
  if (!step.nearest().empty()) print_line("        The nearest frames:");
  for (const v1::JournalEntry& entry : step.nearest()) print_entry(entry, "        ");
}

struct Report {
  std::string name;
  std::vector<v1::RunScenarioResponse> steps;
  std::vector<Error> warnings;
};

void run_into(Report& report, const Invocation& invocation) {
  const std::string path = invocation.get("SCENARIO");
  v1::RunScenarioRequest request;
  const Document document(path, read_file(path), *request.mutable_scenario());
  if (!request.scenario().name().empty()) report.name = request.scenario().name();
  request.set_strict(invocation.has("--strict"));
  report.warnings = document.warnings();
  if (request.strict() || invocation.has("--json")) warn(invocation, report.warnings);
  Servers servers(invocation);
  Client& client = servers.only("run");

  v1::RunScenarioResponse step;
  const auto take_step = [&] {
    if (!print_if_json(invocation, step, JsonStyle::one_line)) print_step(document, step);
    std::cout.flush();
    report.steps.push_back(step);
    std::ranges::move(read_warnings(step.warnings(), locator(document, "", "")),
                      std::back_inserter(report.warnings));
    return true;
  };
  document.check([&] { client.stream(request, step, take_step); }, "scenario.");
}

int run(const Invocation& invocation) {
  Report report{invocation.get("SCENARIO")};
  const auto write_junit = [&] {
    if (!invocation.has("--junit")) return;
    write_file(invocation.get("--junit"),
               to_junit(report.name, report.steps[0].seed(), report.steps, report.warnings));
  };
  try {
    run_into(report, invocation);
    if (report.steps.empty()) throw Error("the server ran no steps");
  } catch (const Error& error) {
    // Or an earlier run's report would pass for this one's.
    v1::RunScenarioResponse& whole = report.steps.emplace_back();
    whole.set_path("scenario");
    whole.set_name("runs to its end");
    whole.set_failure(error.what());
    write_junit();
    throw;
  }
  write_junit();
  const v1::RunScenarioResponse& last = report.steps.back();
  if (!invocation.has("--json")) {
    for (const Error& warning : report.warnings)
      print_line(fmt::format("warning {}", warning.what()));
    print_line(fmt::format("{}{} after {}, with seed {}", report.name,
                           last.passed() ? " passed" : " failed",
                           counted(report.steps.size(), "step"), last.seed()));
  }
  return last.passed() ? 0 : 1;
}

}  // namespace

std::vector<Command> script_commands() {
  const Argument name = required("NAME", "The snapshot");
  return {
      {"clock", "Show, switch and advance simulated time"},
      {"clock show", "Print the time and the rate", {}, {"clock show"}, show_clock},
      {"clock set",
       "Switch clocks",
       {required("MODE", "real, manual, or a rate such as 60")},
       {"clock set 60", "clock set real"},
       set_clock},
      {"clock pause", "Switch to the manual clock", {}, {"clock pause"}, set_clock},
      {"clock advance",
       "Move time on, and run all that falls due",
       {required("DURATION", "Such as 10s or 2h")},
       {"clock advance 2h"},
       advance},
      {"snapshot", "Save and restore the fleet and its stored state"},
      {"snapshot save",
       "Save a snapshot",
       {name, flag("--replace", "Replace one of that name")},
       {"snapshot save provisioned"},
       save_snapshot},
      {"snapshot ls", "List snapshots", {}, {"snapshot ls"}, list_snapshots},
      {"snapshot restore",
       "Return to a snapshot, and power-cycle the devices",
       {name},
       {"snapshot restore provisioned"},
       act_on<v1::RestoreSnapshotRequest, v1::RestoreSnapshotResponse>("NAME", "name")},
      {"snapshot rm",
       "Delete a snapshot",
       {name},
       {"snapshot rm provisioned"},
       act_on<v1::DeleteSnapshotRequest, v1::DeleteSnapshotResponse>("NAME", "name")},
      {"reset",
       "Clear faults, rules, findings, the journal, timers and queued output",
       {flag("--factory", "Also give every device a factory reset"),
        flag("--fleet-faults", "Put the fleet's own faults and rules back"),
        option("--seed", "N", "Go on with another seed")},
       {"reset", "reset --factory --seed 8"},
       reset},
      {"run",
       "Run a scenario; fails if a step does",
       {required("SCENARIO", "The scenario file"),
        option("--junit", "FILE", "Write a JUnit report"), strict_flag()},
       {"run examples/scenarios/flaky-line.yaml --junit report.xml"},
       run},
  };
}

}  // namespace wirefarm::cli
