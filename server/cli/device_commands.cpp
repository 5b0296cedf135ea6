// Commands that read and act on running devices.
#include <fmt/core.h>
#include <unistd.h>

#include "server/base/natural_order.hpp"
#include "server/cli/requests.hpp"
#include "server/files/document.hpp"
#include "server/journal/selector.hpp"
#include "wirefarm/v1/control.pb.h"

namespace wirefarm::cli {
namespace {

int get(const Invocation& invocation) {
  auto request = targeting<v1::GetPropertiesRequest>(invocation);
  for (const std::string& name : invocation.list("PROPERTY")) request.add_names(name);
  auto response = Servers(invocation).call<v1::GetPropertiesResponse>(request);
  std::ranges::sort(*response.mutable_devices(), NaturalOrder(), &v1::DeviceProperties::name);
  if (print_if_json(invocation, response)) return 0;

  // The shape follows what was asked, not how many matched, so that scripts can rely on it.
  const bool one_device = Selector(request.target()).only_name().has_value();
  Table table;
  for (const v1::DeviceProperties& device : response.devices()) {
    for (const auto& [name, value] : from_proto(device.properties())) {
      if (one_device && request.names_size() == 1) {
        print_line(to_text(value));
        return 0;
      }
      one_device ? table.add({name, to_text(value)})
                 : table.add({device.name(), name, to_text(value)});
    }
  }
  table.print();
  return 0;
}

int set(const Invocation& invocation) {
  auto request = targeting<v1::SetPropertiesRequest>(invocation);
  *request.mutable_properties() = struct_of(invocation, "VALUES");
  return act<v1::SetPropertiesResponse>(invocation, request);
}

int run_action(const Invocation& invocation) {
  auto request = targeting<v1::RunActionRequest>(invocation);
  request.set_action(invocation.get("ACTION"));
  *request.mutable_arguments() = struct_of(invocation, "ARGUMENTS");
  return act<v1::RunActionResponse>(invocation, request);
}

// A run of equal lines is shown once, as hexdump does.
void print_dump(std::string_view bytes, std::size_t first) {
  constexpr std::size_t width = 16;
  bool skipping = false;
  for (std::size_t offset = 0; offset < bytes.size(); offset += width) {
    std::string line(bytes.substr(offset, width));
    const bool repeated =
        offset > 0 && offset + width < bytes.size() && line == bytes.substr(offset - width, width);
    if (!std::exchange(skipping, repeated) && repeated) print_line("*");
    if (repeated) continue;
    const std::string hex = to_hex(as_bytes(line));
    std::ranges::replace_if(
        line, [](char letter) { return letter < ' ' || letter > '~'; }, '.');
    print_line(fmt::format("{:04X}  {:47}  {}", first + offset, hex, line));
  }
}

int dump(const Invocation& invocation) {
  auto request = targeting<v1::ReadMemoryRequest>(invocation);
  request.set_memory(invocation.get("MEMORY"));
  request.set_offset(invocation.number("--offset").value_or(0));
  if (const auto length = invocation.number("--length")) request.set_length(*length);
  const auto response = Servers(invocation).call_one<v1::ReadMemoryResponse>(request);
  const std::string path = invocation.get("FILE", "-");
  if (path == "-" && print_if_json(invocation, response)) return 0;
  const bool for_people = path == "-" && (invocation.has("--hex") || isatty(STDOUT_FILENO) != 0);
  for_people ? print_dump(response.data(), request.offset()) : write_file(path, response.data());
  return 0;
}

int load(const Invocation& invocation) {
  auto request = targeting<v1::WriteMemoryRequest>(invocation);
  request.set_memory(invocation.get("MEMORY"));
  request.set_offset(invocation.number("--offset").value_or(0));
  request.set_data(read_file(invocation.get("FILE", "-")));
  return act<v1::WriteMemoryResponse>(invocation, request);
}

int power(const Invocation& invocation) {
  auto request = targeting<v1::SetPowerRequest>(invocation);
  request.set_state(invocation.get("STATE"));
  const std::vector<std::string> states{"on", "off", "cycle"};
  if (std::ranges::count(states, request.state()) == 0)
    throw UsageError(unknown_name("state", request.state(), states));
  return act<v1::SetPowerResponse>(invocation, request);
}

int send(const Invocation& invocation) {
  auto request = targeting<v1::SendBytesRequest>(invocation);
  request.set_port(invocation.get("--port"));
  if (invocation.has("--to-device")) request.set_direction("to_device");
  invocation.has("--hex") ? request.set_hex(invocation.get("BYTES"))
                          : request.set_data(invocation.get("BYTES"));
  return act<v1::SendBytesResponse>(invocation, request);
}

}  // namespace

std::vector<Command> device_commands() {
  const Argument memory = required("MEMORY", "Such as eeprom");
  const Argument offset = option("--offset", "N", "The first byte");
  return {
      {"get",
       "Read properties",
       {device_argument(), repeated("PROPERTY", "", "The properties; the default is all")},
       {"get amp", "get amp volume", "get model=ip71x ip"},
       get},
      {"set",
       "Set properties, as the device's own controls would",
       {device_argument(),
        {"VALUES", "The new values", Argument::Arity::at_least_one, "KEY=VALUE"}},
       {"set amp volume=-20 source=cd", "set room=lab power=off"},
       set},
      {"do",
       "Run one of a model's actions",
       {device_argument(), required("ACTION", "See `wirefarm models MODEL`"),
        repeated("ARGUMENTS", "KEY=VALUE", "Its arguments")},
       {"do module-1 send_data data=01FF"},
       run_action},
      {"mem", "Read and write memories"},
      {"mem dump",
       "Read a memory: raw, or on a terminal in hexadecimal",
       {device_argument(),
        memory,
        {"FILE", "Where to write it; the default is standard output"},
        offset,
        option("--length", "N", "How many bytes"),
        flag("--hex", "Print hexadecimal even into a pipe")},
       {"mem dump module-1 eeprom --offset 0x200 --length 64",
        "mem dump module-1 eeprom image.bin"},
       dump},
      {"mem load",
       "Write a memory from raw bytes",
       {device_argument(), memory, {"FILE", "The bytes; the default is standard input"}, offset},
       {"mem load 'module-*' eeprom image.bin"},
       load},
      {"power",
       "Cut or restore the supply",
       {required("STATE", "on, off or cycle"), device_argument()},
       {"power cycle amp", "power off room=lab"},
       power},
      {"factory-reset",
       "Return devices to the state in which they were made",
       {device_argument()},
       {"factory-reset amp"},
       act_on<v1::FactoryResetRequest, v1::FactoryResetResponse>("DEVICE", "target")},
      {"send",
       "Put raw bytes on a port, as the device",
       {device_argument(), required("BYTES", "The bytes"), flag("--hex", "They are in hexadecimal"),
        flag("--to-device", "Send them as a gateway instead"),
        option("--port", "PORT", "The default is the main port")},
       {"send amp $'@VOL:-10\\r'", "send module-1 --hex --to-device '03 FF FE 00'"},
       send},
  };
}

}  // namespace wirefarm::cli
