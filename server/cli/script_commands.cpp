// Commands for faults, the clock, snapshots and scenarios.
#include <iostream>

#include "server/cli/junit.hpp"
#include "server/cli/requests.hpp"
#include "server/cli/warnings.hpp"
#include "server/faults/fault.hpp"

namespace wirefarm::cli {
namespace {

// Keys that a fault has go there, "match.X" to its match, and the rest are the effect's.
void set_fault_key(v1::Fault& fault, const std::string& key, const std::string& value) {
  constexpr std::string_view match = "match.";
  constexpr std::string_view fields = "match.fields.";
  constexpr std::string_view parameters = "parameters.";
  if (key.starts_with(fields)) {
    (*fault.mutable_match()->mutable_fields())[key.substr(fields.size())] = value;
  } else if (key.starts_with(match)) {
    set_field(*fault.mutable_match(), key.substr(match.size()), value);
  } else if (key == "command") {
    fault.mutable_match()->set_command(value);
  } else if (v1::Fault::descriptor()->FindFieldByName(key) != nullptr) {
    set_field(fault, key, value);
  } else {
    const std::string name = key.substr(key.starts_with(parameters) ? parameters.size() : 0);
    (*fault.mutable_parameters()->mutable_fields())[name].set_string_value(value);
  }
}

// The fault as `fault add` would take it.
std::string settings_of(const v1::Fault& fault) {
  std::vector<std::string> words;
  const auto add = [&](bool given, const std::string& key, const auto& value) {
    if (given) words.push_back(fmt::format("{}={}", key, value));
  };
  const v1::FrameMatch& match = fault.match();
  add(!fault.direction().empty(), "direction", fault.direction());
  for (const auto& [name, value] : from_proto(fault.parameters())) add(true, name, to_text(value));
  add(!match.command().empty(), "command", match.command());
  for (const auto& [name, value] : std::map(match.fields().begin(), match.fields().end()))
    add(true, "match.fields." + name, value);
  add(!match.bytes().empty(), "match.bytes", match.bytes());
  add(!match.text().empty(), "match.text", match.text());
  add(!match.port().empty(), "match.port", match.port());
  add(fault.after() > 0, "after", fault.after());
  add(fault.every() > 0, "every", fault.every());
  add(fault.has_probability(), "probability", fault.probability());
  add(fault.has_count(), "count", fault.count());
  add(fault.has_start(), "start", format_duration(from_proto(fault.start(), "start")));
  add(fault.has_duration(), "duration", format_duration(from_proto(fault.duration(), "duration")));
  return join(words, " ");
}

int add_fault(const Invocation& invocation) {
  v1::AddFaultRequest request;
  v1::Fault& fault = *request.mutable_fault();
  fault.set_target(invocation.get("TARGET"));
  fault.set_kind(invocation.get("KIND"));
  for (const auto& [key, value] : invocation.pairs("SETTINGS")) set_fault_key(fault, key, value);
  Servers servers(invocation);
  // Each server numbers its own faults, so one that spans several needs a name.
  if (servers.all().size() > 1 && fault.id().empty()) {
    fault.set_id(
        fmt::format("f{}", std::chrono::system_clock::now().time_since_epoch().count() / 1000));
  }
  request.set_strict(invocation.has("--strict"));
  const auto response = servers.call<v1::AddFaultResponse>(request);
  warn(invocation, read_warnings(response.warnings()));
  if (!print_if_json(invocation, response)) print_line(response.fault().fault().id());
  return 0;
}

int list_faults(const Invocation& invocation) {
  auto request = selecting<v1::ListFaultsRequest>(invocation.get("SELECTOR"));
  request.set_removed(invocation.has("--removed"));
  const auto response = Servers(invocation).call<v1::ListFaultsResponse>(request);
  if (print_if_json(invocation, response)) return 0;
  Table table({"ID", "TARGET", "KIND", "HITS", "SETTINGS"});
  for (const v1::FaultStatus& status : response.faults()) {
    const v1::Fault& fault = status.fault();
    table.add({fault.id(), fault.target(), fault.kind(), fmt::format("{}", status.hits()),
               settings_of(fault)});
  }
  table.print();
  return 0;
}

int remove_faults(const Invocation& invocation) {
  v1::RemoveFaultsRequest request;
  for (const std::string& id : invocation.list("ID")) request.add_ids(id);
  request.set_all(request.ids().empty());
  Servers servers(invocation);
  if (servers.all().size() == 1 || request.all())
    return act<v1::RemoveFaultsResponse>(invocation, request);
  // A shard refuses them all if it lacks one.
  v1::RemoveFaultsResponse removed;
  for (const std::string& id : invocation.list("ID")) {
    request.clear_ids();
    request.add_ids(id);
    removed.MergeFrom(servers.call<v1::RemoveFaultsResponse>(request));
  }
  print_if_json(invocation, removed);
  return 0;
}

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

template <class Request, class Response>
int on_snapshot(const Invocation& invocation) {
  Request request;
  request.set_name(invocation.get("NAME"));
  if (invocation.has("--replace")) set_field(request, "replace", "true");
  return act<Response>(invocation, request);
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
    std::ranges::move(read_warnings(step.warnings(), document, ""),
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
      {"fault", "Add, list and remove faults"},
      {"fault add",
       "Add a fault, and print its id",
       {required("TARGET", "A device, bus, endpoint id, glob or labels"),
        required("KIND", "See `wirefarm fault kinds`"),
        repeated("SETTINGS", "KEY=VALUE",
                 join(trigger_keys()) + ", match.bytes, match.text, match.port, "
                                        "match.fields.NAME, id, and the kind's own parameters"),
        strict_flag()},
       {"fault add amp drop direction=from_device probability=0.2",
        "fault add 'amp-*' delay time=400ms jitter=200ms",
        "fault add module-1 drop direction=from_device command=eeprom_write after=2 count=1",
        "fault add amp/pty unplug time=5s"},
       add_fault},
      {"fault ls",
       "List faults and their hits",
       {selector_argument(), flag("--removed", "The last 100 that were removed since a reset")},
       {"fault ls", "fault ls --removed"},
       list_faults},
      {"fault rm",
       "Remove faults",
       {{"ID", "As `fault ls` shows it", Argument::Arity::at_least_one}},
       {"fault rm 1"},
       remove_faults},
      {"fault clear", "Remove every fault", {}, {"fault clear"}, remove_faults},
      {"fault kinds",
       "Describe the kinds of fault, without a server",
       {},
       {"fault kinds"},
       show_fault_kinds},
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
       on_snapshot<v1::SaveSnapshotRequest, v1::SaveSnapshotResponse>},
      {"snapshot ls", "List snapshots", {}, {"snapshot ls"}, list_snapshots},
      {"snapshot restore",
       "Return to a snapshot, and power-cycle the devices",
       {name},
       {"snapshot restore provisioned"},
       on_snapshot<v1::RestoreSnapshotRequest, v1::RestoreSnapshotResponse>},
      {"snapshot rm",
       "Delete a snapshot",
       {name},
       {"snapshot rm provisioned"},
       on_snapshot<v1::DeleteSnapshotRequest, v1::DeleteSnapshotResponse>},
      {"reset",
       "Clear faults, findings, the journal, timers and queued output",
       {flag("--factory", "Also give every device a factory reset"),
        flag("--fleet-faults", "Put the fleet's own faults back"),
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
