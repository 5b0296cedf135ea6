// Carries out a request on the device's own registers.
#pragma once

#include "devices/pd601/channel.hpp"
#include "devices/pd601/eeprom.hpp"
#include "devices/pd601/message.hpp"

namespace wirefarm::pd601 {

// What the device still has to do about a request.
enum class Sequel { none, restart, reset };

struct Outcome {
  Reply reply;
  Sequel sequel = Sequel::none;
};

class Variables {
 public:
  Variables(Context& context, Channel& channel, Eeprom& eeprom)
      : context_(context), channel_(channel), eeprom_(eeprom) {}

  Outcome access(const Request& request);

 private:
  Outcome load(const Register& variable, const Request& request);
  Outcome modify(const Register& variable, const Request& request);
  Outcome test_and_set(const Register& variable, const Request& request);
  Outcome load_element(const Register& variable, const Request& request);
  Outcome store_element(const Register& variable, const Request& request);

  Bytes read(const Register& variable);
  std::uint8_t read_handshake() const;
  Bytes read_errors();

  // `end` is where the bytes that the request wrote end in `record`.
  Outcome write(const Register& variable, ByteView record, std::size_t end);
  Outcome write_eeprom(const Register& variable, ByteView record);
  Outcome readdress(const Register& variable, ByteView record);

  Outcome protect(const Register& variable, std::string_view why);
  Outcome protect_by(Swno guard, const Register& variable, std::string_view why);
  Outcome reject(const Register& variable, std::string_view why);

  Context& context_;
  Channel& channel_;
  Eeprom& eeprom_;
};

}  // namespace wirefarm::pd601
