#include "server/bridge/bridge.hpp"
#include "server/cli/output.hpp"
#include "server/cli/pty_options.hpp"
#include "server/cli/servers.hpp"

namespace wirefarm::cli {
namespace {

int run_bridge(const Invocation& invocation) {
  constexpr std::chrono::seconds usual_timeout{30};
  if (invocation.get("--pty").empty()) throw UsageError("--pty needs a path");
  return bridge::run({.destination = {server_addresses(invocation), client_options(invocation),
                                      invocation.get("DEVICE"), invocation.get("--port")},
                      .symlink = invocation.get("--pty"),
                      .access = pty_access(invocation),
                      .timeout = duration_of(invocation, "--timeout").value_or(usual_timeout),
                      .command = invocation.list("COMMAND")});
}

}  // namespace

std::vector<Command> bridge_commands() {
  return {
      {"bridge",
       "Make a local PTY for a device in another container or on another machine",
       {required("DEVICE", "One device or bus"),
        {"--pty", "Where to put the PTY's symlink", Argument::Arity::required, "PATH"},
        pty_mode_option(),
        pty_group_option(),
        option("--port", "PORT", "The default is the main port"),
        option("--timeout", "DURATION", "How long to wait for the farm at the start; default 30s"),
        repeated("COMMAND", "", "After --, a gateway to run once the PTY is there")},
       {"bridge amp --pty /tmp/amp --server farm:50051",
        "bridge module-1 --port mcu --pty /tmp/mcu -- ./gateway --device /tmp/mcu"},
       run_bridge},
  };
}

}  // namespace wirefarm::cli
