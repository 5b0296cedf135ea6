// Commands for faults and rules.
#include "server/cli/requests.hpp"
#include "server/cli/settings.hpp"
#include "server/cli/warnings.hpp"
#include "server/faults/fault.hpp"

namespace wirefarm::cli {
namespace {

template <class Item>
Item from_words(const Invocation& invocation) {
  Item item;
  item.set_target(invocation.get("TARGET"));
  for (const auto& [key, value] : invocation.pairs("SETTINGS")) set_key(item, key, value);
  return item;
}

// Each server gives its own numbers, so what spans several needs a name.
template <class Item>
void name_for_shards(Servers& servers, Item& item, char letter) {
  if (servers.all().size() == 1 || !item.id().empty()) return;
  item.set_id(fmt::format("{}{}", letter,
                          std::chrono::system_clock::now().time_since_epoch().count() / 1000));
}

template <class Request, class Response>
Response list(const Invocation& invocation) {
  auto request = selecting<Request>(invocation.get("SELECTOR"));
  request.set_removed(invocation.has("--removed"));
  return Servers(invocation).call<Response>(request);
}

template <class Request, class Response>
Response remove_ids(Servers& servers, const std::vector<std::string>& ids) {
  // A shard refuses them all if it lacks one.
  std::vector<Request> requests(servers.all().size() == 1 ? 1 : ids.size());
  for (std::size_t index = 0; index < ids.size(); ++index)
    requests[index % requests.size()].add_ids(ids[index]);
  Response removed;
  for (const Request& request : requests) removed.MergeFrom(servers.call<Response>(request));
  return removed;
}

template <class Request, class Response>
int remove(const Invocation& invocation) {
  Servers servers(invocation);
  print_if_json(invocation, remove_ids<Request, Response>(servers, invocation.list("ID")));
  return 0;
}

template <class Request, class Response>
int clear(const Invocation& invocation) {
  Request request;
  request.set_all(true);
  return act<Response>(invocation, request);
}

int add_fault(const Invocation& invocation) {
  v1::AddFaultRequest request;
  v1::Fault& fault = *request.mutable_fault() = from_words<v1::Fault>(invocation);
  if (fault.kind().empty()) fault.set_kind(invocation.get("KIND"));
  Servers servers(invocation);
  name_for_shards(servers, fault, 'f');
  request.set_strict(invocation.has("--strict"));
  const auto response = call_and_warn<v1::AddFaultResponse>(servers, request, std::identity());
  if (!print_if_json(invocation, response)) print_line(response.fault().fault().id());
  return 0;
}

int list_faults(const Invocation& invocation) {
  const auto response = list<v1::ListFaultsRequest, v1::ListFaultsResponse>(invocation);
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

v1::AddRuleResponse send_rule(const Invocation& invocation, Servers& servers, v1::Rule rule,
                              const Locator& locate) {
  name_for_shards(servers, rule, 'r');
  v1::AddRuleRequest request;
  *request.mutable_rule() = std::move(rule);
  request.set_strict(invocation.has("--strict"));
  return call_and_warn<v1::AddRuleResponse>(servers, request, locate);
}

void print_added(const Invocation& invocation, const v1::AddRuleResponse& response) {
  if (!print_if_json(invocation, response)) print_line(response.rule().rule().id());
}

// If one is refused, those before it are taken back.
int add_rules_from_file(const Invocation& invocation) {
  if (invocation.has("SETTINGS")) throw UsageError("with --file, the settings go in the file");
  v1::Fleet fleet;
  const Document document =
      Document::of_part(invocation.get("--file"), fleet, Document::Part::rules);
  if (fleet.rules().empty()) throw Error(invocation.get("--file") + " has no rules");
  warn(invocation, document.warnings());
  Servers servers(invocation);
  std::vector<v1::AddRuleResponse> added;
  std::vector<std::string> ids;
  try {
    for (v1::Rule rule : fleet.rules()) {
      if (invocation.has("TARGET")) rule.set_target(invocation.get("TARGET"));
      const Locator locate = locator(document, "rule", fmt::format("rules[{}]", ids.size()));
      added.push_back(send_rule(invocation, servers, std::move(rule), locate));
      ids.push_back(added.back().rule().rule().id());
    }
  } catch (const Error&) {
    if (!ids.empty()) remove_ids<v1::RemoveRulesRequest, v1::RemoveRulesResponse>(servers, ids);
    throw;
  }
  for (const v1::AddRuleResponse& response : added) print_added(invocation, response);
  return 0;
}

int add_rule(const Invocation& invocation) {
  if (invocation.has("--file")) return add_rules_from_file(invocation);
  if (!invocation.has("SETTINGS")) throw UsageError("give a TARGET and KEY=VALUE words, or --file");
  auto rule = from_words<v1::Rule>(invocation);
  std::optional<SeriesFile> series;
  if (!rule.vary().file().empty()) series.emplace(rule.vary().file(), *rule.mutable_vary());
  const auto locate = [&](const Error& error) {
    return series ? series->locate(error, "rule.vary").value_or(error) : error;
  };
  Servers servers(invocation);
  print_added(invocation, send_rule(invocation, servers, std::move(rule), locate));
  return 0;
}

int list_rules(const Invocation& invocation) {
  const auto response = list<v1::ListRulesRequest, v1::ListRulesResponse>(invocation);
  if (print_if_json(invocation, response)) return 0;
  Table table({"ID", "TARGET", "HITS", "CAUSE", "EFFECT"});
  for (const v1::RuleStatus& status : response.rules()) {
    const v1::Rule& rule = status.rule();
    table.add({rule.id(), rule.target(), fmt::format("{}", status.hits()), cause_of(rule),
               status.handler() ? "(live handler)" : effects_of(rule)});
  }
  table.print();
  return 0;
}

}  // namespace

std::vector<Command> book_commands() {
  const std::vector<Argument> listing{
      selector_argument(), flag("--removed", "The last 100 that were removed since a reset")};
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
       listing,
       {"fault ls", "fault ls --removed"},
       list_faults},
      {"fault rm",
       "Remove faults",
       {{"ID", "As `fault ls` shows it", Argument::Arity::at_least_one}},
       {"fault rm 1"},
       remove<v1::RemoveFaultsRequest, v1::RemoveFaultsResponse>},
      {"fault clear",
       "Remove every fault",
       {},
       {"fault clear"},
       clear<v1::RemoveFaultsRequest, v1::RemoveFaultsResponse>},
      {"fault kinds",
       "Describe the kinds of fault, without a server",
       {},
       {"fault kinds"},
       show_fault_kinds},
      {"rule", "Add, list and remove rules, which change what a device does"},
      {"rule add",
       "Add a rule, and print its id",
       {{"TARGET", "A device, bus, endpoint id, glob or labels; it replaces those in a file"},
        repeated("SETTINGS", "KEY=VALUE",
                 "A rule's keys, such as request, command, changed, period, reply, set.NAME, "
                 R"(vary.shape and run. Frames take \r, \n, \t, \\ and \xFF)"),
        option("-f,--file", "FILE", "YAML with a rule, a list of them, or a fleet's rules"),
        strict_flag()},
       {R"(rule add amp request='@XYZ:?\r' reply='@XYZ:1\r')",
        "rule add amp command=PWR set.volume=-10",
        "rule add amp period=1s vary.property=volume vary.shape=sine vary.over=1m",
        "rule add amp period=1s vary.property=volume vary.file=evening.csv",
        "rule add --file rules.yaml"},
       add_rule},
      {"rule ls", "List rules and their hits", listing, {"rule ls", "rule ls amp"}, list_rules},
      {"rule rm",
       "Remove rules",
       {{"ID", "As `rule ls` shows it", Argument::Arity::at_least_one}},
       {"rule rm 1"},
       remove<v1::RemoveRulesRequest, v1::RemoveRulesResponse>},
      {"rule clear",
       "Remove every rule, and end every live handler",
       {},
       {"rule clear"},
       clear<v1::RemoveRulesRequest, v1::RemoveRulesResponse>},
  };
}

}  // namespace wirefarm::cli
