#include "devices/pd601/model.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/pd601/fields.hpp"
#include "devices/pd601/module.hpp"
#include "devices/pd601/protocols.hpp"

namespace wirefarm::pd601 {
namespace {

ValueSpec serial_number() {
  return as_identity(text_value("serial_number", "The serial number in PNETSerialNo", "00000000",
                                max_serial_number_size));
}

std::vector<ValueSpec> live_properties() {
  std::vector<std::string> modes(mode_names.begin(), mode_names.end());
  modes.emplace_back("restarting");
  return {
      in_ram(boolean_value("write_enable", "Whether the stored registers take writes", false)),
      in_ram(boolean_value("reservation", "Setting it reserves the channel, as TAS does", false)),
      in_ram(boolean_value("cts", "Input line: the far end's RTS", true)),
      in_ram(boolean_value("dsr", "Input line: the far end's DTR", true)),
      in_ram(boolean_value("dcd", "Input line: the far end's DTR, or a modem's carrier", false)),
      in_ram(boolean_value("ri", "Input line: a modem's ring indicator", false)),
      as_status(boolean_value("rts", "Output line: the far end's CTS", true)),
      as_status(boolean_value("dtr", "Output line: the far end's DSR and DCD", true)),
      as_status(choice_value("mode", "What `serial` carries now", "data", modes)),
      as_status(integer_value("running_baudrate", "The rate in use", 9600, 300, 230400, "baud")),
      as_status(choice_value("call", "How the device's own call stands", "idle",
                             {call_names.begin(), call_names.end()})),
      as_status(integer_value("input_elements", "Elements in InputBuffer", 0, 0, buffer_elements)),
      as_status(
          integer_value("output_elements", "Elements in OutputBuffer", 0, 0, buffer_elements)),
      as_status(number_value("reserve_timer", "ReserveTimer", 0, 0, max_seconds, "s")),
      as_status(integer_value("error_act", "ChError.Act: the errors that hold now", 0, 0, 0xFF)),
      as_status(integer_value("error_his", "ChError.His: the errors so far", 0, 0, 0xFF)),
      serial_number(),
      integer_value("own_phone_number", "Its modem's number on a phone bus", 0, 0,
                    phone::max_number),
      with_access(Access::read_only,
                  integer_value("eeprom_digest",
                                "Tells at power-on whether a stored property was changed meanwhile",
                                0, 0, 0xFFFFFFFF)),
  };
}

Schema properties() {
  std::vector<ValueSpec> specs;
  for (const Field& field : fields()) {
    specs.push_back(field.property);
    specs.back().summary += fmt::format(" ({})", register_at(field.record).name);
  }
  std::ranges::move(live_properties(), std::back_inserter(specs));
  return specs;
}

std::vector<OperationSpec> actions() {
  return {
      {"reset", "A normal reset: the stored configuration runs"},
      {"master_reset", "P-NET mode runs at 115200 baud with full duplex, whatever is stored"},
  };
}

std::vector<OperationSpec> faults() {
  return {
      {"overrun", "Bytes for InputBuffer are lost as if it were full, and ChError bit 6 is set"},
      {"parity_error", "A byte for InputBuffer has a wrong bit, and ChError bit 5 is set"},
      {"device_error",
       "ChError bit 7 is set, and the other bits read as random",
       {duration_value("time", "How long it lasts; 0 is until the fault is removed", {})},
       FaultManner::lasting},
      {"failed_call", "A call fails before it is dialled, and ChError bit 0 is set"},
  };
}

std::vector<FindingSpec> findings() {
  return {
      {"pd601.broken_frame", "On a stream, each message is one whole SLIP frame (our format)",
       true},
      {"pd601.malformed_request",
       "A request holds node, instruction, SWNo, offset, and its data or count (our format)"},
      {"pd601.no_such_variable", "The SWNo must be in the register map"},
      {"pd601.bad_access", "The instruction, offset, size and value must suit the register"},
      {"pd601.write_protected",
       "A stored register needs WriteEnable, InputBuffer needs simulation, and some are read-only"},
      {"pd601.access_denied", "Requests on the serial port must obey its access flags (RegNo. 3)"},
      {"pd601.illegal_configuration",
       "Node, function, baud rate, parity and data bits must be supported (RegNo. 6, 9 and 14)"},
      {"pd601.wrong_mode",
       "OutputBuffer needs data mode out (RegNo. 0), and a gateway request needs P-NET mode"},
      {"pd601.reserved_without_tas", "Reservation must be set by test-and-set (RegNo. 11)"},
      {"pd601.reservation_ignored",
       "A master that finds the channel reserved must not write OutputBuffer (RegNo. 11)"},
      {"pd601.overrun", "InputBuffer must be read in time, or the sender obey RTS (RegNo. 2, 12)"},
      {"pd601.sent_before_answer",
       "Without full duplex, a request must wait for the response to the last one (RegNo. 3)"},
      {"pd601.sent_while_restarting",
       "Without full duplex, a master that writes the configuration must wait for the restart"},
  };
}

std::unique_ptr<Device> create(Context& context) { return std::make_unique<Module>(context); }

NamedValues identity(std::uint64_t unique) {
  return {{"serial_number", to_hex(encode_integer(static_cast<std::uint32_t>(unique), 4), "")}};
}

}  // namespace

Model model() {
  return {.name = "pd601",
          .summary = "PD 601 RS-232 channel, behind registers in a framing of our own",
          .ports = {{"serial", "The RS-232 line: data, AT commands or register messages", true},
                    {"registers", "The fieldbus side: register messages"}},
          .properties = properties(),
          .memories = {{"eeprom", "The stored registers", eeprom_size}},
          .actions = actions(),
          .faults = faults(),
          .findings = findings(),
          .commands = frame_names(),
          .fields = field_names(),
          .create = create,
          .identity = identity};
}

}  // namespace wirefarm::pd601
