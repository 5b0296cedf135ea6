// Commands that make, list and remove devices, buses, endpoints and links.
#include "server/cli/requests.hpp"
#include "server/cli/warnings.hpp"
#include "server/unit/blueprint.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::cli {
namespace {

template <class Status>
void add_rows(Table& table, const Status& status, std::vector<std::string> cells) {
  std::vector<std::string> labels;
  for (const auto& [key, value] : std::map(status.labels().begin(), status.labels().end()))
    labels.push_back(key + '=' + value);
  cells.push_back(join(labels, ","));
  if (status.endpoints().empty()) table.add(cells);
  for (const v1::Endpoint& endpoint : status.endpoints()) {
    std::vector<std::string> row = std::exchange(cells, std::vector<std::string>(cells.size()));
    row.insert(row.end(), {endpoint.port(), endpoint.url(),
                           endpoint.connected() ? "connected" : endpoint.problem()});
    table.add(row);
  }
}

template <class Response>
int print_devices(const Invocation& invocation, Response response) {
  std::ranges::sort(*response.mutable_devices(), NaturalOrder(), &v1::DeviceStatus::name);
  if (print_if_json(invocation, response)) return 0;
  Table table({"NAME", "MODEL", "POWER", "BUS", "LABELS", "PORT", "ENDPOINT"});
  for (const v1::DeviceStatus& device : response.devices()) {
    add_rows(table, device,
             {device.name(), device.model(), device.powered() ? "on" : "off", device.bus()});
  }
  table.print();
  return 0;
}

int print_buses(const auto& buses) {
  Table table({"NAME", "KIND", "DEVICES", "LABELS", "PORT", "ENDPOINT"});
  for (const v1::BusStatus& bus : buses)
    add_rows(table, bus, {bus.name(), bus.kind(), fmt::format("{}", bus.device_count())});
  table.print();
  return 0;
}

int print_endpoints(const auto& endpoints) {
  Table table({"ID", "PORT", "URL", "STATE"});
  for (const v1::Endpoint& endpoint : endpoints) {
    const std::string state = endpoint.connected() ? "connected" : "listening";
    table.add({endpoint.id(), endpoint.port(), endpoint.url(),
               endpoint.problem().empty() ? state : endpoint.problem()});
  }
  table.print();
  return 0;
}

template <class Request, class Response>
Response list_selected(const Invocation& invocation) {
  return Servers(invocation).call<Response>(selecting<Request>(invocation.get("SELECTOR")));
}

// What `add` and `bus add` have in common.
template <class Definition>
void define(const Invocation& invocation, Definition& definition) {
  definition.set_name(invocation.get("NAME"));
  definition.set_timing(invocation.get("--timing"));
  definition.set_strict_line(invocation.has("--strict-line"));
  for (const std::string& endpoint : invocation.list("--endpoint"))
    definition.add_endpoints(endpoint);
  for (const auto& [key, value] : invocation.pairs("--label"))
    (*definition.mutable_labels())[key] = value;
  *definition.mutable_properties() = struct_of(invocation, "PROPERTIES");
}

std::vector<Argument> definition_arguments(Argument kind, const std::vector<Argument>& more) {
  std::vector<Argument> arguments{
      std::move(kind),
      required("NAME", "Its name"),
      repeated("PROPERTIES", "KEY=VALUE", "The values that it starts with"),
      repeated("-e,--endpoint", "[PORT=]URL", "pty, or tcp, udp or rfc2217 with ://HOST:PORT"),
      repeated("-l,--label", "KEY=VALUE", "A label"),
      option("--timing", "real|instant", "Whether to keep baud rates and delays"),
      flag("--strict-line", "Garble the line while a client's serial settings are wrong")};
  arguments.insert(arguments.end(), more.begin(), more.end());
  return arguments;
}

// For the calls that take one name. A plain name is left for the server to judge.
std::vector<std::string> names_of(Servers& servers, const std::string& selector) {
  if (selector.empty() || Selector(selector).only_name()) return {selector};
  const auto request = selecting<v1::ListDevicesRequest>(selector);
  const auto response = servers.call<v1::ListDevicesResponse>(request);
  if (response.devices().empty()) throw Error("no device matches " + quote(selector));
  std::vector<std::string> names;
  for (const v1::DeviceStatus& device : response.devices()) names.push_back(device.name());
  return names;
}

int status(const Invocation& invocation) {
  Servers servers(invocation);
  bool healthy = true;
  Table table({"SERVER", "VERSION", "DEVICES", "BUSES", "SEED", "CLOCK", "JOURNAL", "STATE"});
  for (Client& client : servers.all()) {
    const auto server = client.call<v1::GetServerResponse>(v1::GetServerRequest());
    healthy = healthy && server.storage_error().empty();
    print_if_json(invocation, server);
    table.add({client.address(), server.version(), fmt::format("{}", server.device_count()),
               fmt::format("{}", server.bus_count()), fmt::format("{}", server.seed()),
               describe_clock(server.clock()), fmt::format("{}", server.journal_cursor()),
               server.ephemeral()               ? "ephemeral"
               : server.storage_error().empty() ? "stored"
                                                : "failing: " + server.storage_error()});
  }
  if (!invocation.has("--json")) table.print();
  return healthy ? 0 : 1;
}

int list_devices(const Invocation& invocation) {
  return print_devices(invocation,
                       list_selected<v1::ListDevicesRequest, v1::ListDevicesResponse>(invocation));
}

int add_device(const Invocation& invocation) {
  v1::CreateDeviceRequest request;
  v1::Device& device = *request.mutable_device();
  define(invocation, device);
  device.set_model(invocation.get("MODEL"));
  device.set_bus(invocation.get("--bus"));
  if (const auto count = invocation.number("--count")) device.set_count(*count);
  return print_devices(invocation, Servers(invocation).call_one<v1::CreateDeviceResponse>(request));
}

int apply(const Invocation& invocation) {
  v1::ApplyFleetRequest request;
  const Document document(invocation.get("FLEET"), read_file(invocation.get("FLEET")),
                          *request.mutable_fleet());
  request.set_keep_others(invocation.has("--keep"));
  request.set_strict(invocation.has("--strict"));
  warn(invocation, document.warnings());
  Servers servers(invocation);
  const auto summary =
      call_and_warn<v1::ApplyFleetResponse>(servers, request, locator(document, "fleet.", ""));
  if (print_if_json(invocation, summary)) return 0;
  print_line(fmt::format("{} created, {} updated, {} unchanged, {} removed", summary.created(),
                         summary.updated(), summary.unchanged(), summary.removed()));
  return 0;
}

int list_buses(const Invocation& invocation) {
  const auto response = list_selected<v1::ListBusesRequest, v1::ListBusesResponse>(invocation);
  return print_if_json(invocation, response) ? 0 : print_buses(response.buses());
}

int add_bus(const Invocation& invocation) {
  v1::CreateBusRequest request;
  define(invocation, *request.mutable_bus());
  request.mutable_bus()->set_kind(invocation.get("KIND"));
  const auto response = Servers(invocation).call_one<v1::CreateBusResponse>(request);
  return print_if_json(invocation, response) ? 0 : print_buses(std::array{response.bus()});
}

int list_endpoints(const Invocation& invocation) {
  const auto response =
      list_selected<v1::ListEndpointsRequest, v1::ListEndpointsResponse>(invocation);
  return print_if_json(invocation, response) ? 0 : print_endpoints(response.endpoints());
}

int add_endpoint(const Invocation& invocation) {
  Servers servers(invocation);
  std::vector<v1::Endpoint> added;
  for (const std::string& owner : names_of(servers, invocation.get("OWNER"))) {
    v1::CreateEndpointRequest request;
    request.set_owner(owner);
    request.set_endpoint(invocation.get("ENDPOINT"));
    const auto response = servers.call_one<v1::CreateEndpointResponse>(request);
    print_if_json(invocation, response);
    added.push_back(response.endpoint());
  }
  return invocation.has("--json") ? 0 : print_endpoints(added);
}

int list_links(const Invocation& invocation) {
  const auto response = list_selected<v1::ListLinksRequest, v1::ListLinksResponse>(invocation);
  if (print_if_json(invocation, response)) return 0;
  Table table({"A", "B"});
  for (const v1::Link& link : response.links()) table.add({link.a(), link.b()});
  table.print();
  return 0;
}

int add_link(const Invocation& invocation) {
  v1::CreateLinkRequest request;
  request.mutable_link()->set_a(invocation.get("A"));
  request.mutable_link()->set_b(invocation.get("B"));
  return act<v1::CreateLinkResponse>(invocation, request);
}

}  // namespace

std::vector<Command> fleet_commands() {
  return {
      {"status",
       "Describe the server; fails if it is down or cannot save state",
       {},
       {"status"},
       status},
      {"ls",
       "List devices and their endpoints",
       {selector_argument()},
       {"ls", "ls 'amp-*'", "ls room=lab,model=sr --json"},
       list_devices},
      {"add",
       "Add a device",
       definition_arguments(required("MODEL", "Its model"),
                            {option("-n,--count", "N", "Make NAME-1 to NAME-N"),
                             option("--bus", "BUS", "The bus to put it on")}),
       {"add sr amp2 -e pty -e tcp://127.0.0.1:0 volume=-30", "add ip71x module -n 20 --bus net"},
       add_device},
      {"rm",
       "Remove devices, and their stored state",
       {device_argument()},
       {"rm amp2", "rm 'module-*'"},
       act_on<v1::DeleteDevicesRequest, v1::DeleteDevicesResponse>("DEVICE", "target")},
      {"apply",
       "Make the farm match a fleet file",
       {required("FLEET", "The fleet file"),
        flag("--keep", "Keep what an earlier fleet has and this one lacks"), strict_flag()},
       {"apply fleet.yaml", "apply more.yaml --keep"},
       apply},
      {"bus", "List, add and remove buses"},
      {"bus ls", "List buses", {selector_argument()}, {"bus ls"}, list_buses},
      {"bus add",
       "Add a bus",
       definition_arguments(required("KIND", "Its kind"), {}),
       {"bus add lan net2 subnet=127.0.8.0/24 port=0", "bus add rs485 line -e pty"},
       add_bus},
      {"bus rm",
       "Remove buses that have no devices",
       {required("BUS", "A name, glob or labels")},
       {"bus rm net2"},
       act_on<v1::DeleteBusesRequest, v1::DeleteBusesResponse>("BUS", "target")},
      {"endpoint", "List, add and remove endpoints"},
      {"endpoint ls", "List endpoints", {selector_argument()}, {"endpoint ls amp"}, list_endpoints},
      {"endpoint add",
       "Add an endpoint",
       {required("OWNER", "A device, bus, glob or labels"), required("ENDPOINT", "[PORT=]URL")},
       {"endpoint add amp tcp://127.0.0.1:0", "endpoint add module-1 mcu=pty"},
       add_endpoint},
      {"endpoint rm",
       "Close an endpoint",
       {required("ID", "As `endpoint ls` shows it")},
       {"endpoint rm amp/tcp.2"},
       act_on<v1::DeleteEndpointRequest, v1::DeleteEndpointResponse>("ID", "id")},
      {"link", "List, add and remove cables between devices"},
      {"link ls", "List links", {selector_argument()}, {"link ls"}, list_links},
      {"link add",
       "Cable two ports together",
       {required("A", "DEVICE[.PORT]"), required("B", "DEVICE[.PORT]")},
       {"link add module-1.mcu amp.serial"},
       add_link},
      {"link rm",
       "Remove a link",
       {required("END", "Either end")},
       {"link rm amp"},
       act_on<v1::DeleteLinkRequest, v1::DeleteLinkResponse>("END", "end")},
  };
}

}  // namespace wirefarm::cli
