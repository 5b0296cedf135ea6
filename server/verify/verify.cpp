#include "server/verify/verify.hpp"

#include <algorithm>
#include <thread>

#include "devices/core/text.hpp"
#include "server/base/version.hpp"
#include "server/fleet/export.hpp"
#include "server/messages/values.hpp"

namespace wirefarm::verify {
namespace {

// Those with a client on the device, or on its bus, where the port may be any.
std::vector<v1::Endpoint> attended_endpoints(Client& client, const std::string& device) {
  v1::ListDevicesRequest devices;
  devices.set_selector(device);
  const auto found = client.call<v1::ListDevicesResponse>(devices);
  const std::string bus = found.devices().empty() ? "" : found.devices(0).bus();
  v1::ListEndpointsRequest request;
  request.set_selector(bus.empty() ? device : device + ',' + bus);
  const auto response = client.call<v1::ListEndpointsResponse>(request);
  std::vector<v1::Endpoint> attended;
  for (const v1::Endpoint& endpoint : response.endpoints()) {
    // A UDP endpoint counts as connected for ever.
    if (endpoint.connected() && !endpoint.url().starts_with("udp:")) attended.push_back(endpoint);
  }
  return attended;
}

void check_clients(Client& client, v1::Verification& report) {
  using namespace std::chrono_literals;
  const auto is_gateway = [&](const v1::Endpoint& endpoint) {
    return endpoint.owner() != report.device() || endpoint.port() == report.port();
  };
  // The farm takes up to two seconds to tell that a TCP gateway has closed.
  const auto deadline = std::chrono::steady_clock::now() + 2500ms;
  auto attended = attended_endpoints(client, report.device());
  while (report.live() && std::ranges::any_of(attended, is_gateway) &&
         std::chrono::steady_clock::now() < deadline) {
    std::this_thread::sleep_for(100ms);
    attended = attended_endpoints(client, report.device());
  }
  for (const v1::Endpoint& endpoint : attended) {
    if (is_gateway(endpoint) && report.live()) {
      throw Error(fmt::format("a gateway is connected to {}, and would hear the replies. Stop it",
                              endpoint.id()));
    }
    if (!is_gateway(endpoint) && !report.live())
      report.add_conditions(fmt::format("the copy lacks the client on {}", endpoint.id()));
  }
}

v1::Verification describe_subject(const Farm& farm, const Unit& unit, PortId port,
                                  const v1::ExportDeviceResponse& exported) {
  v1::Verification report;
  report.set_device(unit.name());
  report.set_port(unit.model().ports[port].name);
  report.set_model(unit.model().name);
  for (const ValueSpec& spec : unit.properties().schema()) {
    if (spec.access != Access::write_only)
      (*report.mutable_properties()->mutable_fields())[spec.name] =
          to_proto(unit.properties().get(spec));
  }
  const Catalogue::Item* model = farm.catalogue().find(unit.model().name);
  if (model != nullptr && model->origin) report.add_conditions("the model is the farm's own");
  if (!unit.keeps_delays() && !is_proxy(unit)) report.add_conditions("timing: instant");
  for (const v1::Fault& fault : exported.faults())
    report.add_conditions("fault " + fault.ShortDebugString());
  for (const v1::Rule& rule : exported.rules())
    report.add_conditions("rule " + rule.ShortDebugString());
  return report;
}

v1::ExportDeviceResponse fetch(Client& client, const v1::GetServerResponse& server,
                               const Options& options) {
  // Or the copy would be of this release's model, and the report would be wrong about the farm's.
  if (server.version() != version()) {
    throw Error(fmt::format("the server is wirefarm {}, and this is {}. Verify with the same",
                            server.version(), version()));
  }
  v1::ExportDeviceRequest request;
  request.set_target(options.device);
  request.set_port(options.port);
  return client.call<v1::ExportDeviceResponse>(request);
}

}  // namespace

v1::Verification run(Client& client, std::vector<recording::Entry> entries,
                     const Options& options) {
  const auto server = client.call<v1::GetServerResponse>(v1::GetServerRequest());
  const v1::ExportDeviceResponse exported = fetch(client, server, options);
  Loop loop;
  loop.set_clock_rate(0);
  Farm farm(loop, {{.journal_size = 1, .seed = server.seed()}});
  Unit& unit = import_units(farm, exported);
  const PortId port = resolve_port(unit.model(), options.port);

  v1::Verification report = describe_subject(farm, unit, port, exported);
  report.set_server_version(server.version());
  report.set_client_version(std::string(version()));
  report.set_live(options.live || is_proxy(unit));
  check_clients(client, report);

  std::unique_ptr<Bench> bench;
  if (report.live()) {
    if (server.clock().rate() != 1)
      throw Error(unit.name() + " gets the requests in real time; run `wirefarm clock set real`");
    if (is_proxy(unit) && !unit.properties().boolean("connected")) {
      throw Error(fmt::format("{} is not connected to its hardware: {}", unit.name(),
                              unit.properties().text("problem")));
    }
    unit.host().make_device();  // For its protocol alone.
    bench = make_live_bench(client, unit.name(), report.port(), unit.host().protocol(port).medium);
  } else if (exported.obstacle().empty()) {
    bench = make_copy_bench(unit, port, 1'000'000 + 4 * entries.size());
    start_imported(farm, exported);
  } else {
    throw Error(fmt::format(
        "{} cannot be copied, as {}. With --live it gets the requests itself, which may change it",
        unit.name(), exported.obstacle()));
  }

  const std::shared_ptr protocol = unit.host().protocol(port).share();
  const auto settings = unit.host().line(port);
  const Line line{*protocol, settings ? settings->byte_time() : Duration()};
  const Script script = make_script(std::move(entries), *protocol);
  if (const auto tolerance = options.criteria.tolerance)
    report.add_conditions("replies are timed to within " + format_duration(*tolerance));
  judge(script, play(script, line, options.patience, *bench), line, options.criteria, report);
  return report;
}

}  // namespace wirefarm::verify
