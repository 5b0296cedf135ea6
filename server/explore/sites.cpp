#include "server/explore/sites.hpp"

#include "server/journal/wire_frame.hpp"

namespace wirefarm::explore {
namespace {

using Key = std::array<std::string, 4>;
using Frames = std::vector<const v1::JournalEntry*>;

// What is sent while nobody listens has no endpoint, and meets no fault.
std::map<Key, Frames> sort_frames(const Observation& run) {
  std::map<Key, Frames> sorted;
  for (const v1::JournalEntry& frame : run.journal) {
    if (frame.endpoint().empty() || std::ranges::count(broken_frame_names, frame.name()) > 0)
      continue;
    sorted[{frame.device(), frame.port(), frame.direction(), frame.name()}].push_back(&frame);
  }
  return sorted;
}

// A bus's name takes in its members, and a member its bus, where the gateway's frames are.
std::set<std::string> names_selected(Client& client, const std::string& selector) {
  std::set<std::string> names;
  const auto add_devices = [&](const std::string& these) {
    v1::ListDevicesRequest request;
    request.set_selector(these);
    const auto listed = list_all<v1::ListDevicesResponse>(client, request);
    for (const v1::DeviceStatus& device : listed.devices())
      names.insert({device.name(), device.bus()});
  };
  add_devices(selector);
  v1::ListBusesRequest request;
  request.set_selector(selector);
  const auto listed = list_all<v1::ListBusesResponse>(client, request);
  for (const v1::BusStatus& bus : listed.buses()) {
    names.insert(bus.name());
    add_devices("bus=" + bus.name());
  }
  if (names.empty()) throw Error("no device or bus matches " + selector);
  return names;
}

}  // namespace

bool Site::is_serial() const {
  return std::ranges::any_of(description.model.ports(), [this](const v1::PortSpec& spec) {
    return spec.name() == port && spec.serial();
  });
}

std::vector<Site> find_sites(Bench& bench, const std::vector<Observation>& runs,
                             const std::string& selector) {
  std::map<Key, Frames> always = sort_frames(runs[0]);
  for (const Observation& run : runs) {
    auto theirs = sort_frames(run);
    for (auto& [key, frames] : always) frames.resize(std::min(frames.size(), theirs[key].size()));
  }
  const auto selected =
      selector.empty() ? std::set<std::string>() : names_selected(bench.client(), selector);
  std::map<std::uint64_t, const Frames*> in_order;
  for (const auto& [key, frames] : always) {
    if (!frames.empty() && (selector.empty() || selected.contains(key[0])))
      in_order[frames[0]->sequence()] = &frames;
  }

  std::vector<Site> sites;
  std::set<Key> sorts;
  for (const auto& [sequence, frames] : in_order) {
    const v1::JournalEntry& first = *frames->front();
    Site& site = sites.emplace_back(Site{
        first.device(), first.port(), first.direction(), first.name(), scheme_in(first.endpoint()),
        bench.describe(first.device()), duration_of(bench.decode(first, "").answer_timeout())});
    for (const std::size_t index : std::set<std::size_t>{0, frames->size() / 2, frames->size() - 1})
      site.occurrences.push_back(
          {static_cast<std::uint32_t>(index), (*frames)[index]->data().size()});
    site.has_twin =
        !sorts.insert({site.description.model.name(), site.port, site.direction, site.command})
             .second;
  }
  return sites;
}

}  // namespace wirefarm::explore
