#include "devices/webchip/model.hpp"

#include <algorithm>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/webchip/chip.hpp"
#include "devices/webchip/declarations.hpp"
#include "devices/webchip/framing.hpp"
#include "devices/webchip/names.hpp"
#include "devices/webchip/protocols.hpp"

namespace wirefarm::webchip {
namespace {

// Datasheet 11.1.1.
constexpr std::size_t max_password_size = 13;
constexpr std::size_t max_number_size = 17;

template <class Names>
std::vector<std::string> choices_of(const Names& names) {
  return {std::begin(names), std::end(names)};
}

ValueSpec checked(std::string (*canonical)(std::string_view), ValueSpec spec) {
  spec.canonical = canonical;
  return spec;
}

std::string canonical_id(std::string_view text) { return to_hex(parse_id(text)); }

std::string canonical_password(std::string_view text) {
  if (!is_password_text(text)) throw Error("a password is ASCII text without NUL");
  return std::string(text);
}

std::string canonical_super_password(std::string_view text) {
  if (!text.empty() && text.size() != super_password_size) {
    throw Error(fmt::format("the super password has exactly {} characters", super_password_size));
  }
  return canonical_password(text);
}

ValueSpec device_id() {
  ValueSpec spec = text_value("device_id", "The 64-bit ID in hexadecimal; the CRC may be left out",
                              to_hex(make_id(1)), 32);
  spec.identity = true;
  return checked(canonical_id, spec);
}

std::vector<ValueSpec> settings() {
  std::vector<std::string> phys = choices_of(phy_names);
  phys.insert(phys.begin(), "auto");
  return {
      device_id(),
      with_access(Access::at_creation,
                  boolean_value("blank", "Start as from the factory, with no table", false)),
      checked(canonical_password, text_value("password", "What CONT must give when security is on",
                                             "", max_password_size)),
      with_access(Access::write_only,
                  checked(canonical_super_password,
                          text_value("super_password", "Guards the table: 7 characters, or none",
                                     "", 255))),
      boolean_value("security", "Whether CONT needs the password (MODE_SEL)", false),
      integer_value("baud", "The speed of the gateway port, from Table 10 (MODE_SEL)", 9600, 1200,
                    115200, "bit/s"),
      choice_value("phy", "The medium; auto is modem on a phone bus, else rs232 (PHY_SEL)", "auto",
                   phys),
      choice_value("dial_mode", "Whether a modem waits for calls or makes them (PHY_SEL)", "answer",
                   {"answer", "call"}),
      boolean_value("link", "Off cuts the chip from the gateway (Link_CTL in PHY_SEL)", true),
      integer_value("phone_number", "The chip's own number on a phone bus", 0, 0,
                    phone::max_number),
      text_value("server_number", "The number that the chip dials", "0", max_number_size),
      boolean_value("dial_on_event", "The built-in MCU calls the server when it raises an event",
                    false),
      integer_value("mcu_buffer", "The size of the built-in MCU's packet buffer", max_mcu_buffer,
                    min_mcu_buffer, max_mcu_buffer, "bytes"),
      in_ram(boolean_value("busy", "The MCU is busy, and so commands get the Busy bit", false)),
      in_ram(boolean_value("sleep", "The Sleep bit of CHIP_CTL, which clears on waking", false)),
  };
}

std::vector<ValueSpec> statuses() {
  const Registers defaults;
  return {
      as_status(integer_value("chip_ctl", "The CHIP_CTL register", defaults.chip_ctl, 0, 255)),
      as_status(integer_value("phy_sel", "The PHY_SEL register", defaults.phy_sel, 0, 255)),
      as_status(integer_value("mode_sel", "The MODE_SEL register", defaults.mode_sel, 0, 255)),
      as_status(
          boolean_value("state_signal", "Whether /STATE is active, so its LED is lit", false)),
      as_status(choice_value("activity", "What the chip is doing", "running",
                             choices_of(Chip::activity_names))),
      as_status(
          boolean_value("registered", "A gateway has used its ID, so it ignores DISV", false)),
      as_status(choice_value("connection", "What the last CONT opened", "none",
                             choices_of(connection_names))),
      as_status(choice_value("call", "The state of the chip's modem", "idle",
                             choices_of(Telephone::state_names))),
      as_status(choice_value("mcu", "Who answers MCUnet", "built_in", {"built_in", "firmware"})),
      as_status(integer_value("events_waiting", "Events that RDEV has yet to read", 0, 0,
                              Directory::max_events)),
      as_status(boolean_value("super_password_set", "Whether there is a super password", false)),
      as_status(boolean_value("table_error", "The DPT_Error bit: there is no valid table", false)),
      // The chip keeps no such thing. Findings need it, to allow for a power loss.
      with_access(Access::read_only,
                  boolean_value("has_connected", "A CONT has succeeded since the factory", false)),
      with_access(Access::read_only, choice_value("table_source", "Where the table came from",
                                                  "declared", {"declared", "loaded", "none"})),
      with_access(Access::read_only, integer_value("table_size", "How much of the flash is in use",
                                                   0, 0, table_capacity, "bytes")),
  };
}

Schema properties() {
  std::vector<ValueSpec> specs = settings();
  std::ranges::move(statuses(), std::back_inserter(specs));
  return specs;
}

std::vector<OperationSpec> actions() {
  ValueSpec name = text_value("name", "A declared event", "", 255);
  name.required = true;
  return {
      {"raise_event",
       "The built-in MCU raises an event",
       {name, text_value("value", "Its data, written as for its property; by default unchanged", "",
                         255)}},
      {"reset", "Pulses the RST pin"},
      {"clear_super_password", "Resets the chip and gives the signal that clears the password"},
      {"call", "A chip in call mode dials its server again"},
  };
}

std::vector<OperationSpec> faults() {
  return {
      {fault::bad_crc, "A reply has a wrong CRC"},
      {fault::wrong_sequence, "A reply has the next sequence number in place of the request's"},
      {fault::busy, "A command is not carried out, and its reply has the Busy bit"},
      {fault::error_reply, "A good command is not carried out, and its reply has the Error bit"},
      {fault::silent_mcu, "The MCU misses an exchange, which fails after 500 ms"},
      {fault::lost_table, "The property table is erased", {}, FaultManner::momentary},
      {fault::babble,
       "The chip sends random bytes without a pause",
       {duration_value("time", "How long it lasts; 0 is until the fault is removed", {})},
       FaultManner::lasting},
  };
}

std::vector<FindingSpec> findings() {
  return {
      {finding::bad_crc,
       "The CRC is CRC-16/XMODEM of the unstuffed packet, high byte first (datasheet 10.1)", true},
      {finding::missing_stuffing, "Each 1B in the packet must be doubled (datasheet 10.1)", true},
      {finding::oversized_frame,
       fmt::format("A frame has at most {} bytes before stuffing (datasheet 10.1)", max_frame_size),
       true},
      {finding::malformed_frame, "A frame must have every part of Table 20, and a DISV of Table 25",
       true},
      {finding::up_in_request, "Only a chip sets the Up bit (Table 21)", true},
      {finding::addressed_disv, "DISV goes to the ID 0 or all FF (datasheet 10.4)"},
      {finding::sequence_gap,
       "CONT has the number 0 or 1, and each new packet the next one, modulo 8 (Table 21)"},
      {finding::sequence_stuck, "Only a packet that is sent again keeps its number (Table 21)"},
      {finding::not_connected,
       "CONT must come first, and with the super password before WRPR (datasheet 11.2.3)"},
      {finding::illegal_name,
       "A name is up to 12 letters, digits, $, _ and #, starts with a letter or $, and ends with "
       "NUL (datasheet 10.1)"},
      {finding::unknown_command, "The command must be one of Table 23"},
      {finding::buffer_overrun, "The data must fit the buffer that CONT gave (datasheet 11.2.3)"},
      {finding::sent_during_erase,
       "The server must wait for the reply while the flash is erased (datasheet 11.2.3)"},
      {finding::load_interrupted,
       "No other command may come between the parts of a table (datasheet 11.2.3)"},
      {finding::bad_super_password, "A super password has 7 ASCII characters (datasheet 11.2)"},
      {finding::bad_table,
       fmt::format("A table starts with the word of Table 26, has no gaps, and fits {} bytes",
                   table_capacity)},
      {finding::bad_mcu_packet,
       "The MCU's packets follow Table 12, and its buffer has 16 to 69 bytes (datasheet 9.1)"},
  };
}

void validate(const Values& values) {
  if (std::ranges::count(baud_rates, values.integer("baud")) != 0) return;
  std::vector<std::string> rates;
  for (const std::uint32_t rate : baud_rates) rates.push_back(fmt::format("{}", rate));
  throw Error(Refusal::invalid,
              fmt::format("baud takes {}, not {}", join(rates), values.integer("baud")), "baud");
}

NamedValues identity(std::uint64_t unique) { return {{"device_id", to_hex(make_id(unique))}}; }

std::unique_ptr<Device> create(Context& context) { return std::make_unique<Chip>(context); }

}  // namespace

Model model() {
  return {.name = "webchip",
          .summary = "WebChip PS2000A, which puts an MCU's objects on RS-232, RS-485 or a modem",
          .ports = {{"gateway", "MCUap frames, 8N1", true},
                    {"mcu", "MCUnet packets as messages; a client here is the MCU"}},
          .properties = properties(),
          .memories = {{"property_table", "The flash that describes the objects", table_capacity}},
          .actions = actions(),
          .faults = faults(),
          .findings = findings(),
          .commands = frame_names(),
          .fields = field_names(),
          .object_keys = object_keys(),
          .object_properties = object_properties,
          .create = create,
          .validate = validate,
          .identity = identity};
}

}  // namespace wirefarm::webchip
