#include "web/metrics.hpp"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include "devices/core/text.hpp"
#include "server/base/version.hpp"
#include "server/control/describe.hpp"

namespace wirefarm::web {
namespace {

using prometheus::Registry;

auto& gauges(Registry& registry, const std::string& name, const std::string& help) {
  return prometheus::BuildGauge().Name("wirefarm_" + name).Help(help).Register(registry);
}

auto& counters(Registry& registry, const std::string& name, const std::string& help) {
  return prometheus::BuildCounter().Name("wirefarm_" + name).Help(help).Register(registry);
}

template <class Family, class Number>
void add(Family& family, Number value, const prometheus::Labels& labels = {}) {
  family.Add(labels).Increment(static_cast<double>(value));
}

// Counted apart from the registry, which is too slow to ask once for each device.
struct Census {
  struct Units {
    std::size_t on = 0;
    std::size_t off = 0;
  };
  struct Endpoints {
    std::size_t connected = 0;
    std::size_t idle = 0;
    std::size_t closed = 0;
  };

  explicit Census(const Farm& farm) {
    for (const auto& [name, unit] : farm.units()) {
      Units& count = (unit->blueprint().is_bus() ? buses : devices)[unit->model().name];
      ++(unit->powered() ? count.on : count.off);
      for (const auto& wire : unit->wires()) {
        if (is_endpoint(*wire)) count_endpoint(*wire);
      }
    }
  }

  void count_endpoint(const Wire& wire) {
    Endpoints& count = endpoints[wire.spec().url.scheme];
    const Transport& transport = wire.transport();
    ++(transport.connected() ? count.connected : transport.listening() ? count.idle : count.closed);
    dropped_bytes += wire.dropped_bytes();
  }

  std::map<std::string_view, Units> devices;  // By the name of their model.
  std::map<std::string_view, Units> buses;
  std::map<Scheme, Endpoints> endpoints;
  std::uint64_t dropped_bytes = 0;
};

void add_fleet(Registry& registry, const Farm& farm) {
  Census census(farm);
  auto& devices = gauges(registry, "devices", "Devices, by model and supply.");
  for (const auto& model : farm.catalogue().models()) {
    add(devices, census.devices[model.name].on, {{"model", model.name}, {"power", "on"}});
    add(devices, census.devices[model.name].off, {{"model", model.name}, {"power", "off"}});
  }
  auto& buses = gauges(registry, "buses", "Buses, by kind.");
  for (const auto& kind : farm.catalogue().bus_kinds())
    add(buses, census.buses[kind.name].on + census.buses[kind.name].off, {{"kind", kind.name}});
  auto& endpoints = gauges(registry, "endpoints", "Endpoints, by transport and state.");
  for (const auto& [scheme, count] : census.endpoints) {
    const std::string transport(to_string(scheme));
    add(endpoints, count.connected, {{"transport", transport}, {"state", "connected"}});
    add(endpoints, count.idle, {{"transport", transport}, {"state", "idle"}});
    add(endpoints, count.closed, {{"transport", transport}, {"state", "closed"}});
  }
  add(gauges(registry, "dropped_bytes", "Bytes lost on the endpoints that exist now."),
      census.dropped_bytes);
}

void add_traffic(Registry& registry, const Journal& journal) {
  const Journal::Totals& totals = journal.totals();
  auto& frames = counters(registry, "frames_total", "Frames, by direction.");
  add(frames, totals.to_device.frames, {{"direction", "to_device"}});
  add(frames, totals.from_device.frames, {{"direction", "from_device"}});
  auto& bytes = counters(registry, "frame_bytes_total", "Bytes in frames, by direction.");
  add(bytes, totals.to_device.bytes, {{"direction", "to_device"}});
  add(bytes, totals.from_device.bytes, {{"direction", "from_device"}});
  add(counters(registry, "fault_hits_total", "Times that a fault struck."), totals.fault_hits);
  add(counters(registry, "findings_total", "Times that a gateway broke a rule."), totals.findings);
  add(gauges(registry, "journal_entries", "Entries that the journal holds."),
      journal.entry_count());
}

void add_trouble(Registry& registry, Farm& farm) {
  auto& faults = gauges(registry, "faults", "Faults in force, by kind.");
  for (const Fault& fault : farm.faults().all())
    add(faults, 1, {{"kind", fold_name(fault.kind_name)}});

  std::map<std::string, std::uint64_t> counts;
  for (const auto& [key, finding] : farm.services().findings.all())
    counts[finding.spec.name] += finding.count;
  auto& findings = gauges(registry, "findings_by_code", "Findings since the last reset, by code.");
  for (const auto& [code, count] : counts) add(findings, count, {{"code", code}});
}

void add_server(Registry& registry, Farm& farm) {
  using Seconds = std::chrono::duration<double>;
  add(gauges(registry, "build_info", "The release."), 1, {{"version", std::string(version())}});
  add(gauges(registry, "start_time_seconds", "When the server started, in Unix time."),
      Seconds(farm.services().started.time_since_epoch()).count());
  add(gauges(registry, "clock_seconds", "Simulated time."), Seconds(farm.loop().now()).count());
  add(gauges(registry, "clock_rate", "Simulated seconds to a real one."),
      farm.loop().clock().rate());
  add(gauges(registry, "storage_failing", "1 if the last commit failed."),
      !farm.store().last_failure().empty());
}

}  // namespace

Metrics collect_metrics(Farm& farm) {
  Registry registry;
  add_server(registry, farm);
  add_fleet(registry, farm);
  add_traffic(registry, farm.journal());
  add_trouble(registry, farm);
  return registry.Collect();
}

Reply print_metrics(const Metrics& metrics) {
  return {.body = prometheus::TextSerializer().Serialize(metrics),
          .content_type = "text/plain; version=0.0.4; charset=utf-8"};
}

}  // namespace wirefarm::web
