#include "devices/pd601/variables.hpp"

#include "devices/core/text.hpp"
#include "devices/pd601/formats.hpp"

namespace wirefarm::pd601 {
namespace {

constexpr std::uint32_t device_number = 601;
constexpr std::uint8_t reset_code = 0xFF;
constexpr std::size_t act_offset = 2;
constexpr std::size_t serial_number_offset = 2;

// A communication channel, with all sixteen registers, and functions 1 to 4.
constexpr std::array<std::uint8_t, 6> channel_type{0, 14, 0xFF, 0xFF, 0, 0b11110};

// Handshake: the two outputs, then the inputs.
constexpr std::uint8_t rts_bit = 1 << 0;
constexpr std::uint8_t dtr_bit = 1 << 1;
constexpr std::array<std::pair<std::string_view, std::uint8_t>, 4> input_bits{
    {{"cts", 1 << 2}, {"dsr", 1 << 3}, {"dcd", 1 << 4}, {"ri", 1 << 5}}};

std::uint8_t output_bits(bool rts, bool dtr) { return (rts ? rts_bit : 0) | (dtr ? dtr_bit : 0); }

Outcome done(Bytes data = {}) { return {{Status::done, std::move(data)}}; }

std::uint8_t combine(Instruction instruction, std::uint8_t old, std::uint8_t given) {
  if (instruction == Instruction::bitwise_and) return old & given;
  return instruction == Instruction::bitwise_or ? old | given : given;
}

std::string too_long(std::size_t size) {
  return fmt::format("moves {} bytes only by LONGLOAD or LONGSTORE", size);
}

std::string outside(const Register& variable) {
  return fmt::format("has {} bytes, and the request goes beyond them", variable.size);
}

}  // namespace

Outcome Variables::access(const Request& request) {
  const Register* variable = find_register(request.number);
  if (variable == nullptr) {
    context_.report(
        "pd601.no_such_variable",
        fmt::format("there is no SWNo {}", to_hex(encode_integer(request.number, 2), "")));
    return {{Status::no_such_variable}};
  }
  if (!request.carries(request.data.size())) {
    return reject(*variable, too_long(request.data.size()));
  }
  if (variable->kind == Kind::buffer) {
    if (request.offset != 0) return reject(*variable, "takes only offset 0");
    if (request.is_store()) return store_element(*variable, request);
    if (request.is_load() && variable->number == Swno::input_buffer) {
      return load_element(*variable, request);
    }
    return reject(*variable, "does not take this instruction");
  }
  if (request.offset >= variable->size) return reject(*variable, outside(*variable));
  if (request.is_load()) return load(*variable, request);
  if (variable->kind == Kind::constant) return protect(*variable, "is read-only");
  if (request.instruction == Instruction::test_and_set) return test_and_set(*variable, request);
  return modify(*variable, request);
}

Outcome Variables::load(const Register& variable, const Request& request) {
  const std::size_t rest = variable.size - request.offset;
  const std::size_t count = request.data[0] == 0 ? rest : request.data[0];
  if (count > rest) return reject(variable, outside(variable));
  if (!request.carries(count)) return reject(variable, too_long(count));
  if (count == variable.size) channel_.doubts.settle(variable.number);
  const Bytes record = read(variable);
  return done(to_bytes(ByteView(record).subspan(request.offset, count)));
}

Outcome Variables::modify(const Register& variable, const Request& request) {
  if (request.offset + request.data.size() > variable.size) {
    return reject(variable, outside(variable));
  }
  Bytes record = read(variable);
  // AND and OR must not latch a line that the device has lowered for the moment.
  if (variable.number == Swno::handshake) {
    record[0] = output_bits(channel_.manual.rts, channel_.manual.dtr);
  }
  std::size_t at = request.offset;
  for (const std::uint8_t given : request.data) {
    record[at] = combine(request.instruction, record[at], given);
    ++at;
  }
  if (variable.in_eeprom() && !context_.properties().boolean("write_enable")) {
    return protect_by(Swno::write_enable, variable, "is in the EEPROM, and WriteEnable is false");
  }
  Outcome outcome =
      variable.in_eeprom() ? write_eeprom(variable, record) : write(variable, record, at);
  if (request.is_store() && request.data.size() == variable.size &&
      outcome.reply.status == Status::done) {
    channel_.doubts.settle(variable.number);
  }
  return outcome;
}

Outcome Variables::test_and_set(const Register& variable, const Request& request) {
  if (variable.kind != Kind::boolean) return reject(variable, "is no boolean, as TAS needs");
  Bytes old = read(variable);
  if (variable.number == Swno::reservation) {
    channel_.reservation.test_and_set(request.from);
  } else {
    context_.set("write_enable", true);
  }
  return done(std::move(old));
}

Outcome Variables::load_element(const Register& variable, const Request& request) {
  Outcome outcome{{Status::buffer_empty}};
  if (const Bytes* element = channel_.input.peek()) {
    const std::size_t size = 1 + element->size();
    const std::size_t count = request.data[0];
    if (!request.carries(size) || (count != 0 && count < size)) {
      if (!request.carries(count)) return reject(variable, too_long(count));
      // A master learns how long the string is only by trying, so this is no finding.
      context_.note("load_too_short", fmt::format("InputBuffer holds a string of {} bytes", size));
      return {{Status::bad_format}};
    }
    outcome = done(encode_string(*element));
  }
  channel_.input.pop();
  return outcome;
}

Outcome Variables::store_element(const Register& variable, const Request& request) {
  if (request.data.size() > variable.size) return reject(variable, outside(variable));
  const auto element = decode_string(request.data);
  if (!element) return reject(variable, "got fewer characters than the length byte says");
  if (variable.number == Swno::input_buffer) {
    if (!channel_.running().simulation || channel_.restarting()) {
      return protect_by(Swno::ch_config, variable, "is written only in simulation");
    }
    if (channel_.input.full()) return {{Status::buffer_full}};
    channel_.input.insert(*element);
    return done();
  }
  if (channel_.output.full()) return {{Status::buffer_full}};
  if (!channel_.has_data_out() && !channel_.restarting()) {
    channel_.blame(Swno::ch_config, "pd601.wrong_mode",
                   "OutputBuffer is not sent without data mode out");
  }
  if (channel_.reservation.was_refused(request.from)) {
    context_.report("pd601.reservation_ignored", "TAS had said that the channel is reserved");
  }
  channel_.output.insert(*element);
  channel_.reservation.preset();
  return done();
}

Bytes Variables::read(const Register& variable) {
  const Values& properties = context_.properties();
  switch (variable.number) {
    case Swno::device_id:
      return encode_integer(device_number, variable.size);
    case Swno::reset:
      return {0};
    case Swno::pnet_serial_no: {
      Bytes record = eeprom_.read(register_at(Swno::node_param));
      append(record,
             encode_string(as_bytes(properties.text("serial_number")), max_serial_number_size));
      return record;
    }
    case Swno::write_enable:
      return {properties.boolean("write_enable")};
    case Swno::handshake:
      return {read_handshake()};
    case Swno::reserve_timer:
      return encode_seconds(channel_.reservation.seconds_left());
    case Swno::reservation:
      return {channel_.reservation.held()};
    case Swno::ch_type:
      return to_bytes(channel_type);
    case Swno::ch_error:
      return read_errors();
    default:
      return eeprom_.read(variable);
  }
}

std::uint8_t Variables::read_handshake() const {
  std::uint8_t bits = output_bits(channel_.rts(), channel_.dtr());
  for (const auto& [line, bit] : input_bits) {
    if (context_.properties().boolean(line)) bits |= bit;
  }
  return bits;
}

Bytes Variables::read_errors() {
  const Errors& errors = channel_.errors;
  if (!errors.active(ChError::device)) return {errors.his(), 0, errors.act(), 0};
  // RegNo. 15: beside a device error the other bits are random.
  const auto noise = static_cast<std::uint8_t>(context_.random() | 0x80);
  return {static_cast<std::uint8_t>(errors.his() | noise), 0, noise, 0};
}

Outcome Variables::write(const Register& variable, ByteView record, std::size_t end) {
  switch (variable.number) {
    case Swno::reset:
      if (record[0] != reset_code) return reject(variable, "takes only FF");
      return {{}, Sequel::reset};
    case Swno::pnet_serial_no:
      return readdress(variable, record);
    case Swno::write_enable:
      context_.set("write_enable", record[0] != 0);
      break;
    case Swno::handshake:
      channel_.manual = {(record[0] & rts_bit) != 0, (record[0] & dtr_bit) != 0};
      break;
    case Swno::reserve_timer: {
      const auto seconds = decode_seconds(record);
      if (!seconds) return reject(variable, "got a time out of range");
      channel_.reservation.preset(*seconds);
      break;
    }
    case Swno::reservation:
      if (record[0] != 0) {
        context_.report("pd601.reserved_without_tas", "Reservation was set by a plain write");
      }
      channel_.reservation.write(record[0] != 0);
      break;
    default:  // ChError.
      if (end > act_offset) return protect(variable, "Act is read-only");
      channel_.errors.clear_history();
  }
  return done();
}

Outcome Variables::write_eeprom(const Register& variable, ByteView record) {
  if (!eeprom_.accepts(variable, record)) {
    return reject(variable, "got a time out of range, or a string longer than its field");
  }
  eeprom_.write(variable, record);
  if (eeprom_.failed()) return {{Status::time_out}};
  if (variable.kind != Kind::configuration) return done();
  const Doubts& doubts = channel_.doubts;
  const bool in_doubt =
      doubts.has(Swno::node_param) || doubts.has(Swno::baudrate) || doubts.has(Swno::ch_config);
  const auto complaint = Configuration::stored_in(context_.properties()).complaint();
  if (complaint && !in_doubt) {
    context_.report("pd601.illegal_configuration", *complaint);
  }
  return {{}, Sequel::restart};
}

// The serial number cannot be written. By giving it, a broadcast picks out one device.
Outcome Variables::readdress(const Register& variable, ByteView record) {
  const auto serial_number = decode_string(record.subspan(serial_number_offset));
  if (!serial_number) return reject(variable, "got a string longer than its field");
  if (as_text(*serial_number) != context_.properties().text("serial_number")) {
    return {{Status::write_protection}};
  }
  return write_eeprom(register_at(Swno::node_param), record.first(serial_number_offset));
}

Outcome Variables::protect(const Register& variable, std::string_view why) {
  context_.report("pd601.write_protected", fmt::format("{} {}", variable.name, why));
  return {{Status::write_protection}};
}

// For a protection that depends on what another register holds.
Outcome Variables::protect_by(Swno guard, const Register& variable, std::string_view why) {
  return channel_.doubts.has(guard) ? Outcome{{Status::write_protection}} : protect(variable, why);
}

Outcome Variables::reject(const Register& variable, std::string_view why) {
  context_.report("pd601.bad_access", fmt::format("{} {}", variable.name, why));
  return {{Status::bad_format}};
}

}  // namespace wirefarm::pd601
