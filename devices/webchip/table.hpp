// The property table in the chip's flash (datasheet 11.1).
#pragma once

#include "devices/core/device.hpp"
#include "devices/webchip/object.hpp"

namespace wirefarm::webchip {

// Table 26.
bool has_descriptor(ByteView table);

class Table {
 public:
  explicit Table(Context& context) : context_(context) {}

  // Until something else is loaded or it is erased, the table follows the declared objects.
  void follow_declarations();

  // Takes what was written to the memory from outside as a loaded table.
  void adopt_memory();

  // Both return false if the memory failed.
  bool erase();
  bool store(ByteView table);

  bool is_empty() const { return size() == 0; }
  bool is_valid() const;
  Bytes bytes() const;

  // Of a valid table. The declared objects stand in for one whose layout is not ours.
  std::vector<Object> objects() const;

 private:
  std::size_t size() const;
  void record(std::string source, std::size_t size);

  Context& context_;
};

}  // namespace wirefarm::webchip
