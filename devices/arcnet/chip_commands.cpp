// The Command register (datasheet table 6.5). The commands that clear an interrupt release the
// line for a moment, so a cause that remains makes a new edge (6.5.1, 10.2).
#include "devices/arcnet/chip.hpp"
#include "devices/arcnet/names.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

// Left over from earlier chips. The datasheet has neither, but drivers send both.
constexpr std::uint8_t test_flags = 0x07;
constexpr std::uint8_t test_on = 0x08;
constexpr std::uint8_t restart_clock = 0x18;

}  // namespace

struct Chip::Command {
  std::uint8_t code;
  std::uint8_t operands;
  std::string_view name;
  void (Chip::*run)(std::uint8_t code);
};

const Chip::Command* Chip::find_command(std::uint8_t code) {
  constexpr std::uint8_t fnn = command::half_page | command::page;
  static constexpr Command commands[] = {
      {command::clear_transmit_interrupt, 0, "clear transmit interrupt",
       &Chip::clear_transmit_interrupt},
      {command::disable_transmitter, fnn, "disable transmitter", &Chip::disable_transmitter},
      {command::disable_receiver, 0, "disable receiver", &Chip::disable_receiver},
      {command::enable_transmit, fnn, "enable transmit", &Chip::enable_transmit},
      {command::enable_receive, command::broadcasts | fnn, "enable receive", &Chip::enable_receive},
      {command::define_configuration, command::long_packets, "define configuration",
       &Chip::define_configuration},
      {command::clear_flags, command::recon | command::por, "clear flags", &Chip::clear_flags},
      {command::clear_receive_interrupt, 0, "clear receive interrupt",
       &Chip::clear_receive_interrupt},
      {test_flags, test_on, "test flags", &Chip::set_test},
      {restart_clock, 0, "restart clock", nullptr},
  };
  for (const Command& row : commands) {
    if ((code & ~row.operands) == row.code) return &row;
  }
  return nullptr;
}

std::optional<std::string_view> Chip::command_name(std::uint8_t code) {
  const Command* found = find_command(code);
  return found != nullptr ? std::optional(found->name) : std::nullopt;
}

void Chip::execute(std::uint8_t code) {
  const Command* found = find_command(code);
  if (found == nullptr) {
    board_.report(finding::undefined_command, fmt::format("command {}h", to_hex({&code, 1})));
  } else if (found->run != nullptr) {
    (this->*found->run)(code);
  }
}

void Chip::clear_transmit_interrupt(std::uint8_t /*code*/) {
  core_.transmitter.clear_interrupt();
  if (is_chaining()) set_interrupt(false);
}

void Chip::clear_receive_interrupt(std::uint8_t /*code*/) {
  core_.receiver.clear_interrupt();
  if (is_chaining()) set_interrupt(false);
}

void Chip::disable_transmitter(std::uint8_t /*code*/) { core_.transmitter.cancel(); }

void Chip::disable_receiver(std::uint8_t /*code*/) {
  core_.receiver.cancel();
  core_.last_receive.reset();
}

void Chip::check_length(std::size_t page) {
  const std::size_t size = size_in(ram_.load(page, 4));
  if (handles(size) || ram_.doubts_count(page)) return;
  const std::string count = fmt::format("the page's COUNT stands for {} bytes", size);
  if (!is_legal_size(size)) return board_.report(finding::illegal_length, count);
  report(Part::packet_size, finding::illegal_length, count + ", but long packets are not enabled");
}

void Chip::enable_transmit(std::uint8_t code) {
  Channel& transmitter = core_.transmitter;
  check_length(command::page_address(code));
  core_.lag.on_enabled(status::of_transmitter);
  if (!is_chaining()) {
    if (transmitter.is_enabled() || core_.lag.was_shown_low(status::ta))
      report(Part::transmitter, finding::transmit_while_busy, "TA was 0");
    transmitter.replace(code);
    core_.flags &= low_byte(~status::tma);
    core_.naks = 0;
  } else if (transmitter.is_full()) {
    report(Part::transmitter, finding::transmit_while_busy, "two transmissions were pending");
  } else {
    transmitter.chain(code);
  }
}

void Chip::enable_receive(std::uint8_t code) {
  core_.last_receive = code;
  core_.receive_interrupted = false;
  core_.lag.on_enabled(status::of_receiver);
  if (!is_chaining()) {
    core_.receiver.replace(code);
  } else if (core_.receiver.is_full()) {
    report(Part::receiver, finding::receive_while_busy, "two receptions were pending");
  } else {
    core_.receiver.chain(code);
  }
}

void Chip::define_configuration(std::uint8_t code) {
  settings_.long_packets = has(code, command::long_packets);
  doubts_.settle(Part::packet_size);
}

void Chip::clear_flags(std::uint8_t code) {
  if (has(code, command::recon)) core_.flags &= low_byte(~status::recon);
  if (has(code, command::por)) {
    core_.flags &= low_byte(~status::por);
    core_.diagnostics &= low_byte(~diagnostic::excnak);
  }
  set_interrupt(false);
}

void Chip::set_test(std::uint8_t code) {
  core_.flags &= low_byte(~status::test);
  core_.flags |= bit_if(has(code, test_on), status::test);
}

}  // namespace wirefarm::arcnet
