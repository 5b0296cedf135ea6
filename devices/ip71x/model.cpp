#include "devices/ip71x/model.hpp"

#include "devices/core/named.hpp"
#include "devices/ip71x/decode.hpp"
#include "devices/ip71x/findings.hpp"
#include "devices/ip71x/module.hpp"
#include "devices/ip71x/name.hpp"
#include "devices/ip71x/settings.hpp"

namespace wirefarm::ip71x {
namespace {

ValueSpec address_value(std::string name, std::string summary, std::string initial,
                        std::string (*canonical)(std::string_view) = canonical_ip) {
  ValueSpec spec = text_value(std::move(name), std::move(summary), std::move(initial), 32);
  spec.canonical = canonical;
  return spec;
}

Schema properties() {
  // A byte that is no character becomes U+FFFD, which takes three in UTF-8.
  constexpr std::size_t max_name_text = 3 * max_name_bytes;
  return {
      as_identity(address_value("mac", "The MAC address that find reports", "02:00:00:00:00:01",
                                canonical_mac)),
      as_identity(address_value(
          "ip", "The stored IP address; on a lan bus the module listens there", "127.0.0.1")),
      integer_value("port", "The stored UDP port; on a lan bus the module listens there", 65533, 1,
                    0xFFFF),
      address_value("mask", "The subnet mask that find reports", "255.255.255.0"),
      address_value("gateway", "The router address that find reports", "0.0.0.0"),
      address_value("advertise",
                    "IP or IP:PORT to report instead of where the module listens, as behind NAT",
                    "", canonical_advertise),
      boolean_value("link_up", "The Ethernet cable is in; without it the LAN side is dead", true),
      text_value("name", "The product name, of at most 132 bytes in its encoding", "IP71X",
                 max_name_text),
      choice_value("name_encoding", "How get_name sends the name; set_name changes it", "utf16le",
                   names_in(encodings)),
      with_access(Access::read_only,
                  bytes_value("written_name", "The bytes of the last set_name", max_name_bytes)),
      integer_value("interface_mode",
                    "The MCU interface: 0x0400 UART, 0x4400 transparent UART, 0x0200 SPI, 0x01A0 "
                    "I2C at address A0",
                    factory_mode, 0, mode_change_bit - 1),
      integer_value("baud", "The rate of the MCU's UART, which is always 8N1", 115200, 1200, 921600,
                    "baud"),
      integer_value("product_type", "The product type that find reports", 0, 0, 0xFFFF),
      integer_value("module_model",
                    "The model that find reports; set_address needs its bitwise NOT", 0x71, 0,
                    0xFF),
      boolean_value("short_find_reply",
                    "Answer find with the datasheet's printed length, 0x1B, and no model byte",
                    false),
      duration_value("idle_timeout", "Forget a master that is silent for this long; 0 means never",
                     Duration::zero()),
      boolean_value("auto_erase", "A write at the start of a sector erases that sector first",
                    false),
      boolean_value("strict_flash", "Writes can only clear bits; it takes an erase to set them",
                    false),
  };
}

std::vector<OperationSpec> actions() {
  return {
      {"send_data",
       "Send a pass-through packet to the master, as the MCU would",
       {as_required(bytes_value("data", "The payload", max_payload)),
        integer_value("type", "The packet type", 0, 0, last_user_type)}},
      {"send_debug",
       "Send debug data to the master, as the MCU would",
       {as_required(bytes_value("data", "The bytes to display", max_parameters))}},
  };
}

std::vector<OperationSpec> faults() {
  return {
      {"bad_checksum", "Invert the checksum of a reply, or of a packet to the master"},
      {"wrong_length",
       "Falsify the length byte of a reply, or of a packet to the master; the checksum agrees",
       {integer_value("by", "What is added to the length byte, modulo 256", 1, -255, 255)}},
      {"failure_status", "Answer a valid command with status 01, and do not carry it out"},
      {"deaf_to_find", "Ignore a find, whether broadcast or not"},
  };
}

std::vector<FindingSpec> findings() {
  return {
      {finding::bad_length,
       "The length byte is 2 to 137, counts all but the checksum, and fits the subclass"},
      {finding::bad_checksum, "The last byte is the low byte of the sum of the others"},
      {finding::reserved_type, "Types F4 to FE belong to the system; users have 00 to F3"},
      {finding::unknown_subclass, "A packet of type FF has one of the datasheet's subclasses"},
      {finding::wrong_side,
       "Only the LAN sends FC, only the MCU EC and DD, and only the module DE and DC"},
      {finding::non_find_broadcast, "Only find may be broadcast"},
      {finding::wrong_old_address, "set_address starts with the address that find reports"},
      {finding::wrong_permission_code, "set_address ends with the bitwise NOT of the module model"},
      {finding::unusable_address,
       "A module or a master has a unicast address and a non-zero port (our rule)"},
      {finding::duplicate_address, "No two modules on a lan bus are given the same IP address"},
      {finding::reserved_mode, "B11 to B8 of a new mode are 0001 (I2C), 0010 (SPI) or 0100 (UART)"},
      {finding::bad_name, "A name has encoding 01 and an even number of bytes, or encoding 02"},
      {finding::read_too_long, "An EEPROM read asks for at most the 134 bytes that a reply holds"},
      {finding::read_past_end, "An EEPROM read stays within 0x0000 to 0x17FF"},
      {finding::write_past_end, "An EEPROM write stays within 0x0000 to 0x17FF"},
      {finding::write_without_erase, "With strict_flash, a sector is erased before bits are set"},
      {finding::erase_off_sector, "An erase names a multiple of 0x0200, up to 0x1600"},
      {finding::bad_spi_transaction,
       "A chip select carries FF alone, or 00 and then FF until the packet is out, or one packet"},
      {finding::i2c_mode, "In I2C mode the MCU sends whole I2C messages, not the bytes of a UART"},
  };
}

void validate(const Values& properties) {
  const auto mode = static_cast<std::uint16_t>(properties.integer("interface_mode"));
  if (!interface_of(mode)) {
    throw Error(
        Refusal::invalid,
        fmt::format("the mode {} is reserved; B11 to B8 must be 1 (I2C), 2 (SPI) or 4 (UART)",
                    format_word(mode)),
        "interface_mode");
  }
  validate_name(properties);
}

// Two bits of the first byte say "unicast, locally administered". The other 46 are ours.
NamedValues identity(std::uint64_t unique) {
  const std::uint64_t bits = unique ^ unique >> 46;
  Bytes mac{static_cast<std::uint8_t>(bits >> 40 << 2 | 0x02)};
  for (int shift = 32; shift >= 0; shift -= 8) {
    mac.push_back(static_cast<std::uint8_t>(bits >> shift));
  }
  return {{"mac", to_hex(mac, ":")}};
}

std::unique_ptr<Device> create(Context& context) { return std::make_unique<Module>(context); }

}  // namespace

Model model() {
  return {
      .name = "ip71x",
      .summary = "IP71X Ethernet module, which joins a microcontroller to a LAN",
      .ports = {{"lan", "Ethernet: one IPB packet in each UDP datagram"},
                {"mcu", "To the microcontroller: UART, SPI or I2C, as interface_mode says", true}},
      .properties = properties(),
      .memories = {{"eeprom", "User data, in 12 sectors of 512 bytes", Eeprom::size,
                    Eeprom::erased}},
      .actions = actions(),
      .faults = faults(),
      .findings = findings(),
      .commands = frame_names(),
      .fields = field_names(),
      .network = NetworkSpec{lan_port, "ip", "port", "mask"},
      .create = create,
      .validate = validate,
      .identity = identity,
  };
}

}  // namespace wirefarm::ip71x
