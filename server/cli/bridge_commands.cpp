#include <algorithm>

#include "devices/core/text.hpp"
#include "server/bridge/bridge.hpp"
#include "server/cli/output.hpp"
#include "server/cli/pty_options.hpp"
#include "server/cli/servers.hpp"

namespace wirefarm::cli {
namespace {

namespace fs = std::filesystem;
using bridge::PortOptions;
using Ioctls = bridge::Options::Ioctls;

std::vector<PortOptions> ports_of(const Invocation& invocation) {
  constexpr std::chrono::seconds usual_timeout{30};
  std::vector<PortOptions> ports{
      {.destination = {server_addresses(invocation), client_options(invocation),
                       invocation.get("DEVICE"), invocation.get("--port")},
       .path = invocation.get("--pty"),
       .access = pty_access(invocation),
       .timeout = duration_of(invocation, "--timeout").value_or(usual_timeout),
       .unplugs = invocation.has("--unplug")}};
  for (const auto& [path, target] : invocation.pairs("--also")) {
    PortOptions& port = ports.emplace_back(PortOptions(ports[0]));
    // A label's value may have a dot, and a name may not.
    const std::size_t dot = target.find('=') == target.npos ? target.find('.') : target.npos;
    port.path = path;
    port.destination.selector = target.substr(0, dot);
    port.destination.port = dot == target.npos ? "" : target.substr(dot + 1);
    if (target.empty()) throw UsageError("--also needs a device after " + quote(path + '='));
  }
  for (PortOptions& port : ports) {
    if (port.path.empty()) throw UsageError("--pty needs a path");
    if (std::ranges::count(ports, port.path, &PortOptions::path) > 1)
      throw UsageError(quote(port.path.string()) + " is the path of two ports");
  }
  return ports;
}

std::string free_name(const std::vector<PortOptions>& ports) {
  for (int number = 0;; ++number) {
    std::string name = fmt::format("ttyUSB{}", number);
    const auto has_it = [&](const PortOptions& port) {
      return port.path == "/dev/" + name || (port.adapter && port.adapter->name == name);
    };
    if (std::ranges::none_of(ports, has_it)) return name;
  }
}

void make_adapters(const Invocation& invocation, std::vector<PortOptions>& ports) {
  const std::vector<std::string>& ids = invocation.list("--usb-id");
  const bool is_asked = invocation.has("--private-dev") || !ids.empty();
  if (!invocation.has("COMMAND")) {
    if (is_asked) throw UsageError("only a command can see a private /dev; give one after --");
    return;
  }
  // Where a symlink can be made in /dev, programs beside the command may rely on it.
  if (!is_asked && access("/dev", W_OK) == 0) return;
  std::size_t count = 0;
  for (PortOptions& port : ports) {
    const fs::path folder = port.path.parent_path();
    if (folder != "/dev" && folder != "/dev/serial/by-id" && folder != "/dev/serial/by-path")
      continue;
    try {
      port.adapter = ids.empty() ? bridge::UsbAdapter()
                                 : bridge::parse_usb_id(ids[std::min(count, ids.size() - 1)]);
    } catch (const Error& error) {
      throw UsageError(fmt::format("--usb-id: {}", error.what()));
    }
    port.adapter->number = static_cast<int>(++count);
    port.adapter->name = folder == "/dev" ? port.path.filename().string() : free_name(ports);
  }
  if (is_asked && count == 0) throw UsageError("a USB adapter needs a path such as /dev/ttyUSB0");
}

Ioctls parse_ioctls(const std::string& word) {
  if (word == "on") return Ioctls::always;
  if (word == "off") return Ioctls::never;
  if (word == "auto") return Ioctls::unless_privileged;
  throw Error(quote(word) + " is not on, off or auto");
}

int run_bridge(const Invocation& invocation) {
  bridge::Options options{
      .ports = ports_of(invocation),
      .command = invocation.list("COMMAND"),
      .ioctls = invocation.parsed("--ioctls", parse_ioctls).value_or(Ioctls::unless_privileged),
      .on_started = [&](int process) {
        if (invocation.has("--pid-file"))
          write_file(invocation.get("--pid-file"), fmt::format("{}\n", process));
      }};
  make_adapters(invocation, options.ports);
  return bridge::run(options);
}

}  // namespace

std::vector<Command> bridge_commands() {
  return {
      {"bridge",
       "Give a gateway local serial ports, with modem lines and parity, that lead to devices",
       {required("DEVICE", "One device or bus"),
        {"--pty", "The port's path", Argument::Arity::required, "PATH"},
        option("--port", "PORT", "The default is the device's main port"),
        repeated("--also", "PATH=DEVICE[.PORT]", "One more port"),
        flag("--private-dev", "Make paths in /dev USB adapters, which only the command sees"),
        repeated("--usb-id", "VID:PID", "Of each such adapter in turn; default 0403:6001"),
        flag("--unplug", "Take the port away while the farm's endpoint is gone"),
        option("--ioctls", "on|off|auto",
               "Answer the command's serial ioctls; auto does unless it uses sudo or setuid",
               "WIREFARM_IOCTLS"),
        pty_mode_option(),
        pty_group_option(),
        option("--timeout", "DURATION", "How long to wait for the farm at the start; default 30s"),
        option("--pid-file", "FILE", "Where to write the command's process id, once it runs"),
        repeated("COMMAND", "", "After --, a gateway to run once the ports are there")},
       {"bridge amp --pty /tmp/amp -- ./gateway --device /tmp/amp",
        "bridge amp --pty /dev/ttyUSB0 --also /dev/ttyUSB1=module.mcu --private-dev -- ./gateway",
        "bridge amp --pty /tmp/amp --server farm:50051"},
       run_bridge},
  };
}

}  // namespace wirefarm::cli
