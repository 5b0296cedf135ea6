#include "server/explore/own_farm.hpp"

#include <re2/re2.h>

#include "devices/core/text.hpp"
#include "server/explore/calls.hpp"
#include "server/files/document.hpp"

namespace wirefarm::explore {
namespace {

namespace fs = std::filesystem;

// The user's settings are meant for some other farm.
Variables settings_in(const fs::path& folder) {
  Variables variables = own_variables();
  std::erase_if(variables, [](const auto& each) { return each.first.starts_with("WIREFARM_"); });
  variables.insert({{"WIREFARM_EPHEMERAL", "true"},
                    {"WIREFARM_ENDS_WITH_PARENT", "true"},
                    {"WIREFARM_GRPC", "127.0.0.1:0"},
                    {"WIREFARM_HTTP", "off"},
                    {"WIREFARM_PTY_DIR", folder / "pty"},
                    {"WIREFARM_READY_FILE", folder / "ready.json"}});
  return variables;
}

template <class Units>
void free_ports_of(Units& units) {
  static const RE2 port(R"((://.*):\d+$)");
  for (auto& unit : units) {
    for (std::string& endpoint : *unit.mutable_endpoints())
      RE2::Replace(&endpoint, port, R"(\1:0)");
  }
}

}  // namespace

TemporaryFolder::TemporaryFolder() {
  std::string pattern = fs::absolute(fs::temp_directory_path() / "wirefarm-XXXXXX");
  if (mkdtemp(pattern.data()) == nullptr) throw host_error("make " + pattern, errno);
  path_ = pattern;
}

TemporaryFolder::~TemporaryFolder() {
  std::error_code error;
  fs::remove_all(path_, error);
}

OwnFarm::OwnFarm(const v1::Fleet& fleet)
    : server_({fs::read_symlink("/proc/self/exe"), "serve"}, settings_in(folder_.path())) {
  const fs::path ready = folder_.path() / "ready.json";
  while (!fs::exists(ready)) {
    if (server_.ends_within(std::chrono::milliseconds(2)) || is_interrupted())
      throw Error(fmt::format("a farm did not start: {}", trim(server_.finish().errors)));
  }
  RE2::PartialMatch(read_file(ready), R"re("grpc": *"([^"]*)")re", &address_);
  v1::ApplyFleetRequest request;
  *request.mutable_fleet() = fleet;
  Client(address_, {}).call<v1::ApplyFleetResponse>(request);
}

bool free_ports(v1::Fleet& fleet) {
  if (std::ranges::any_of(fleet.buses(), [](auto& bus) { return fold_name(bus.kind()) == "lan"; }))
    return false;
  free_ports_of(*fleet.mutable_devices());
  free_ports_of(*fleet.mutable_buses());
  return true;
}

}  // namespace wirefarm::explore
