// The stored registers. The memory is the truth, and the properties show it: a change to either
// goes into the memory, and the properties are then read back from there.
#pragma once

#include "devices/pd601/registers.hpp"
#include "devices/pd601/wiring.hpp"

namespace wirefarm::pd601 {

class Eeprom {
 public:
  explicit Eeprom(Context& context) : context_(context) {}

  // Finds out which side changed while the power was off, and brings the other into step.
  void start();

  Bytes read(const Register& variable) const;
  void write(const Register& variable, ByteView record);

  // Whether every time and string in `record` that this write would change is a valid one.
  bool accepts(const Register& variable, ByteView record) const;

  void take_properties(const Values& before);
  void take_memory();

  // Whether the last write failed.
  bool failed() const { return failed_; }

 private:
  Bytes image() const;
  Bytes image_with(const Register& variable, ByteView record) const;
  void store(const Bytes& next, std::size_t first, std::size_t end);

  Context& context_;
  bool behind_ = false;  // The memory has yet to take the properties that the device started with.
  bool failed_ = false;
};

}  // namespace wirefarm::pd601
