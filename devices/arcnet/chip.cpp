#include "devices/arcnet/chip.hpp"

#include "devices/arcnet/names.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

constexpr std::uint8_t signature = 0xD1;
constexpr std::uint8_t sub_address_bits = 0x07;
constexpr std::uint8_t missing_in_revision_b = 0x40;  // Of the Sub-Address register (12.1).

}  // namespace

std::uint8_t Chip::read(Register address) {
  switch (address) {
    case Register::status:
      return read_status();
    case Register::diagnostics:
      return read_diagnostics();
    case Register::pointer_high:
      return ram_.pointer_high();
    case Register::pointer_low:
      return ram_.pointer_low();
    case Register::data:
      return ram_.read(1).front();
    case Register::sub_address:
      return settings_.sub_address & ~bit_if(board_.is_revision_b(), missing_in_revision_b);
    case Register::configuration:
      doubts_.on_read(Part::configuration);
      return settings_.configuration | (settings_.sub_address & configuration::sub_address);
    case Register::selected:
      return read_selected();
  }
  return 0;
}

Bytes Chip::read(Register address, std::size_t count) {
  if (address == Register::data && count > 0) return ram_.read(count);
  Bytes bytes(count);
  for (std::uint8_t& byte : bytes) byte = read(address);
  return bytes;
}

std::uint8_t Chip::status() const {
  const Channel& transmitter = core_.transmitter;
  const Channel& receiver = core_.receiver;
  if (!is_chaining()) {
    return core_.flags | bit_if(!receiver.is_enabled(), status::ri) |
           bit_if(!transmitter.is_enabled(), status::ta);
  }
  return low_byte((core_.flags & ~status::tma) | bit_if(receiver.has_interrupt(), status::ri) |
                  bit_if(!receiver.is_enabled(), status::chained_ri) |
                  bit_if(!transmitter.is_enabled(), status::chained_ta) |
                  bit_if(transmitter.was_acknowledged(), status::tma) |
                  bit_if(transmitter.has_interrupt(), status::ta));
}

// With no command pending, none can be there that the driver does not know of.
std::uint8_t Chip::read_status() {
  if (!core_.transmitter.is_enabled()) doubts_.settle(Part::transmitter);
  if (!core_.receiver.is_enabled()) doubts_.settle(Part::receiver);
  return core_.lag.show(status());
}

// Reading clears all but the two bits that can interrupt (6.2.7).
std::uint8_t Chip::read_diagnostics() {
  constexpr std::uint8_t kept = diagnostic::excnak | diagnostic::new_next_id;
  return std::exchange(core_.diagnostics, core_.diagnostics & kept);
}

std::uint8_t Chip::read_selected() {
  switch (selection()) {
    case SubAddress::tentative_id:
      return settings_.tentative_id;
    case SubAddress::node_id:
      return settings_.node_id;
    case SubAddress::setup_1:
      doubts_.on_read(Part::setup_1);
      return settings_.setup_1;
    case SubAddress::next_id:
      core_.diagnostics &= low_byte(~diagnostic::new_next_id);
      set_interrupt(false);
      update_interrupt();
      return core_.next_id;
    case SubAddress::setup_2:
      doubts_.on_read(Part::setup_2);
      return settings_.setup_2;
  }
  return 0;
}

void Chip::write(Register address, std::uint8_t value) {
  const NodeId id_before = id_on_line();
  store(address, value);
  if (is_held()) core_ = {};
  if (is_online() && id() != id_before) restarted_ = true;
  const bool sets_mode = address == Register::configuration || id() != id_before;
  if (is_online() && sets_mode && !has(settings_.configuration, configuration::backplane)) {
    report(Part::configuration, finding::backplane_off, "the node is on line with BACKPLANE at 0");
  }
  update_interrupt();
}

void Chip::store(Register address, std::uint8_t value) {
  switch (address) {
    case Register::mask:
      settings_.mask = without_reserved("Interrupt Mask", value, 0x70);
      return;
    case Register::command:
      return execute(value);
    case Register::pointer_high:
      return ram_.write_pointer_high(without_reserved("Address Pointer High", value, 0x38));
    case Register::pointer_low:
      return ram_.write_pointer_low(value);
    case Register::data:
      return ram_.write(value);
    case Register::sub_address:
      settings_.sub_address = without_reserved("Sub-Address", value, 0x38);
      return doubts_.settle(Part::selection);
    case Register::configuration:
      return write_configuration(value);
    case Register::selected:
      return write_selected(value);
  }
}

// The two low bits are those of the Sub-Address register, whose third this clears (6.2.11).
void Chip::write_configuration(std::uint8_t value) {
  const bool was_held = is_held();
  settings_.configuration = value & low_byte(~configuration::sub_address);
  settings_.sub_address &= low_byte(~sub_address_bits);
  settings_.sub_address |= value & configuration::sub_address;
  doubts_.settle(Part::selection);
  doubts_.on_written(Part::configuration);
  if (!was_held && is_held()) software_reset();
  if (was_held && id() != 0) board_.on_wake();
}

void Chip::write_selected(std::uint8_t value) {
  switch (selection()) {
    case SubAddress::tentative_id:
      settings_.tentative_id = value;
      if (is_enhanced()) core_.diagnostics &= low_byte(~diagnostic::tentid);  // 10.2
      return;
    case SubAddress::node_id:
      return write_node_id(value);
    case SubAddress::setup_1:
      return write_setup_1(value);
    case SubAddress::next_id:
      selected_without_reserved("Test", value, 0xFF);
      return;
    case SubAddress::setup_2:
      settings_.setup_2 = selected_without_reserved("Setup 2", value, 0x70);
      return doubts_.on_written(Part::setup_2);
  }
}

void Chip::write_node_id(NodeId id) {
  settings_.node_id = id;
  if (is_enhanced()) core_.diagnostics &= low_byte(~diagnostic::dupid);  // 10.2
  if (id == 0) {
    software_reset();
  } else if (!is_held()) {
    board_.on_wake();
  }
}

// The prescaler resets to an undefined 000, so a driver that writes back what it read is spared.
void Chip::write_setup_1(std::uint8_t value) {
  const int prescaler = value & setup_1::prescaler;
  const bool kept =
      doubts_.was_read(Part::setup_1) && prescaler == (settings_.setup_1 & setup_1::prescaler);
  settings_.setup_1 = selected_without_reserved("Setup 1", value, 0x20);
  doubts_.on_written(Part::setup_1);
  if (!kept && prescaler != setup_1::divide_by_64 && prescaler != setup_1::divide_by_128) {
    report(Part::selection, finding::undefined_prescaler,
           fmt::format("Setup 1 got {}h", to_hex({&value, 1})));
  }
}

SubAddress Chip::selection() {
  const int number = settings_.sub_address & sub_address_bits;
  const auto selected = static_cast<SubAddress>(number);
  if (selected > SubAddress::setup_2) {
    report(Part::selection, finding::reserved_bits,
           fmt::format("register 7 was used at sub-address {}", number));
  }
  return selected;
}

std::uint8_t Chip::without_reserved(std::string_view name, std::uint8_t value,
                                    std::uint8_t reserved) {
  if (has(value, reserved)) {
    board_.report(finding::reserved_bits, fmt::format("{} got {}h; the bits {}h must be 0", name,
                                                      to_hex({&value, 1}), to_hex({&reserved, 1})));
  }
  return value & low_byte(~reserved);
}

std::uint8_t Chip::selected_without_reserved(std::string_view name, std::uint8_t value,
                                             std::uint8_t reserved) {
  return without_reserved(name, doubts(Part::selection) ? value & low_byte(~reserved) : value,
                          reserved);
}

void Chip::report(Part evidence, std::string_view finding, const std::string& detail) {
  if (!doubts(evidence)) board_.report(finding, detail);
}

void Chip::on_disturbance() {
  doubts_.raise();
  ram_.doubt();
}

bool Chip::doubts_timing() const {
  return doubts(Part::configuration) || doubts(Part::setup_1) || doubts(Part::setup_2);
}

void Chip::hardware_reset() {
  settings_ = {};
  core_ = {};
  doubts_ = {};
  ram_.reset_pointer();
  update_interrupt();
}

void Chip::software_reset() {
  core_ = {};
  doubts_.settle(Part::transmitter);
  doubts_.settle(Part::receiver);
  if (is_enhanced()) settings_.mask = 0;  // 10.2
}

void Chip::write_signature() {
  if (id() != 0) ram_.store(0, Bytes{signature, id()});
}

// Each mask bit lies where its status or diagnostic bit does (6.2.1).
void Chip::update_interrupt() {
  const int sources = (status() & (status::ri | status::recon | status::ta)) |
                      (core_.diagnostics & (diagnostic::excnak | diagnostic::new_next_id));
  const int causes = sources & settings_.mask;
  if (has(causes, status::ta)) core_.lag.on_interrupt(status::of_transmitter);
  if (has(causes, status::ri)) {
    core_.lag.on_interrupt(status::of_receiver);
    core_.receive_interrupted = true;
  }
  set_interrupt(causes != 0);
}

void Chip::set_interrupt(bool asserted) {
  if (std::exchange(interrupt_, asserted) != asserted) board_.on_interrupt(asserted);
}

}  // namespace wirefarm::arcnet
