#include "devices/ip71x/commands.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/ip71x/findings.hpp"

namespace wirefarm::ip71x {
namespace {

std::vector<Command> make_commands() {
  const Field address{"address", Format::word};
  const Field count{"count", Format::count};
  const Field data{"data", Format::data};
  const Layout status{{"status", Format::status}};
  const Layout name{count, {"name", Format::name}};
  const Layout master{{"ip", Format::ip}, {"port", Format::port}};

  // Parameters 6 to 23 are the same in the find reply and in set_address.
  const auto around_settings = [](Layout layout, Field last) {
    layout.insert(layout.end(), {{"gateway", Format::ip},
                                 {"ip", Format::ip},
                                 {"port", Format::port},
                                 {"mask", Format::ip},
                                 {"interface_mode", Format::word},
                                 {"product_type", Format::word},
                                 last});
    return layout;
  };
  const Layout found = around_settings({{"mac", Format::mac}}, {"module_model", Format::code});
  const Layout change = around_settings({{"old_ip", Format::ip}, {"old_port", Format::port}},
                                        {"permission_code", Format::code});
  const Layout range{address, {"count", Format::number}};

  return {
      {Subclass::find, "find", Sender::either, {}, found},
      {Subclass::set_address, "set_address", Sender::either, change, status},
      {Subclass::sync, "sync", Sender::computer, {}, {}},
      {Subclass::get_name, "get_name", Sender::either, {}, name},
      {Subclass::set_name, "set_name", Sender::either, name, status},
      {Subclass::debug, "debug", Sender::mcu, {data}, status},
      {Subclass::master_changed, "master_changed", Sender::nobody, {}, master},
      {Subclass::select_master, "select_master", Sender::mcu, master, status},
      {Subclass::link, "link", Sender::nobody, {}, {{"up", Format::flag}}},
      {Subclass::eeprom_read, "eeprom_read", Sender::either, range, {data}},
      {Subclass::eeprom_write, "eeprom_write", Sender::either, {address, count, data}, status},
      {Subclass::eeprom_erase, "eeprom_erase", Sender::either, {address}, status},
  };
}

// The size that the layout calls for, given the count among the parameters if it has one.
std::size_t expected_size(const Layout& layout, ByteView parameters) {
  std::size_t fixed = 0;
  std::optional<std::size_t> count;
  for (const Field& field : layout) {
    if (field.format == Format::count) count = fixed < parameters.size() ? parameters[fixed] : 0;
    if (field.format == Format::data && !count) return std::max(fixed, parameters.size());
    fixed += fixed_size(field.format);
  }
  return fixed + count.value_or(0);
}

}  // namespace

std::size_t fixed_size(Format format) {
  switch (format) {
    case Format::data:
      return 0;
    case Format::port:
    case Format::word:
      return 2;
    case Format::ip:
      return 4;
    case Format::mac:
      return 6;
    default:
      return 1;
  }
}

const std::vector<Command>& commands() {
  static const std::vector<Command> table = make_commands();
  return table;
}

const Command* find_command(std::uint8_t subclass) {
  const auto found = std::ranges::find(commands(), Subclass{subclass}, &Command::subclass);
  return found == commands().end() ? nullptr : &*found;
}

std::optional<Flaw> find_command_flaw(PortId port, ByteView payload) {
  if (payload.empty()) return Flaw{finding::bad_length, "the system packet has no subclass"};
  const Command* command = find_command(payload[0]);
  if (command == nullptr) {
    return Flaw{finding::unknown_subclass,
                fmt::format("the subclass is {}", format_byte(payload[0]))};
  }
  const Sender sender = port == lan_port ? Sender::computer : Sender::mcu;
  if (command->sender != sender && command->sender != Sender::either) {
    return Flaw{finding::wrong_side, fmt::format("{} came from the {}", command->name,
                                                 port == lan_port ? "LAN" : "MCU")};
  }
  const ByteView parameters = payload.subspan(1);
  const std::size_t expected = expected_size(command->request, parameters);
  if (parameters.size() != expected) {
    return Flaw{finding::bad_length, fmt::format("{} calls for {} bytes of parameters, not {}",
                                                 command->name, expected, parameters.size())};
  }
  return std::nullopt;
}

Bytes make_system_packet(Subclass subclass, ByteView parameters) {
  Bytes payload(1 + parameters.size(), static_cast<std::uint8_t>(subclass));
  std::ranges::copy(parameters, payload.begin() + 1);
  return make_packet(system_type, payload);
}

}  // namespace wirefarm::ip71x
