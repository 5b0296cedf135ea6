#pragma once

#include <string>
#include <utility>

#include <unistd.h>

#include "devices/core/bytes.hpp"
#include "devices/core/error.hpp"

namespace wirefarm {

class Descriptor {
 public:
  explicit Descriptor(int number = -1) : number_(number) {}
  Descriptor(Descriptor&& other) noexcept : number_(other.release()) {}
  Descriptor& operator=(Descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~Descriptor() {
    if (number_ >= 0) close(number_);
  }

  explicit operator bool() const { return number_ >= 0; }
  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }

 private:
  int number_;
};

// Reads a non-blocking descriptor until it has no more for now, or has given `limit` bytes.
Bytes read_available(int descriptor, std::size_t limit);

// Raises the soft limit on descriptors to the hard one.
void raise_descriptor_limit();

// Whether a descriptor that was just opened is one of the last few. Those are kept for the API and
// the database, so that a full farm can still be controlled.
bool is_spare_descriptor(int newest);

// An Error for a failed system call that names the host's limit, if one was the cause.
Error host_error(const std::string& attempt, int cause);

}  // namespace wirefarm
