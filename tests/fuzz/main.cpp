// One libFuzzer program for every target. FUZZ_TARGET names it; without that, they are listed.
#include <functional>
#include <iostream>
#include <map>

#include "server/base/log.hpp"
#include "server/fleet/catalogue.hpp"
#include "server/transport/com_port_session.hpp"
#include "tests/fuzz/targets.hpp"

namespace wirefarm {

// These stand in for the server's own, which would log an internal error and carry on.
void log_info(std::string_view /*message*/) {}
void log_warning(std::string_view /*message*/) {}
void log_error(std::string_view message) {
  std::cerr << message << '\n';
  std::abort();
}
void log_internal_error(std::string_view /*where*/, const std::exception& error) {
  log_error(error.what());
}

namespace fuzz {
namespace {

using Target = std::function<void(ByteView)>;

Target chosen_target() {
  std::map<std::string, Target> targets{
      {"telnet", telnet_target},       {"fleet", fleet_target},     {"scenario", scenario_target},
      {"template", template_target},   {"framing", framing_target}, {"lua", lua_target},
      {"recording", recording_target}, {"pyvisa", pyvisa_target}};
  for (const Catalogue::Item& item : Catalogue::built_in().models()) {
    if (item.model->create == nullptr) continue;  // A proxy.
    targets[item.name] =
        std::bind_front(item.described ? library_target : model_target, std::cref(*item.model));
  }
  for (const Catalogue::Item& kind : Catalogue::built_in().bus_kinds()) {
    if (kind.name != "lan")
      targets[kind.name + "-bus"] = std::bind_front(bus_target, std::cref(*kind.model));
  }
  if (const char* name = std::getenv("FUZZ_TARGET")) return targets.at(name);
  for (const auto& target : targets) std::cout << target.first << '\n';
  std::cout.flush();
  std::_Exit(0);
}

struct TelnetRecorder final : ComPortSession::Listener {
  void on_data(ByteView bytes) override { append(data, bytes); }
  void on_reply(ByteView bytes) override { append(replies, bytes); }
  void on_lines(const GatewayLines& /*lines*/) override {}
  void on_purge(Direction /*direction*/) override {}

  Bytes data;
  Bytes replies;
};

}  // namespace

void telnet_target(ByteView input) {
  TelnetRecorder whole;
  TelnetRecorder dribbled;
  ComPortSession(whole).receive(input);
  ComPortSession session(dribbled);
  for (const std::uint8_t& byte : input) session.receive({&byte, 1});
  if (whole.data != dribbled.data || whole.replies != dribbled.replies) std::abort();
}

}  // namespace fuzz
}  // namespace wirefarm

// NOLINTNEXTLINE(readability-identifier-naming)
extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  static const auto target = wirefarm::fuzz::chosen_target();
  target({data, size});
  return 0;
}
