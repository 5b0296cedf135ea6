// The 2K of RAM: reached by the host through a pointer (6.3.1), and by the line in pages (6.4).
#pragma once

#include <bitset>

#include "devices/arcnet/board.hpp"
#include "devices/arcnet/packet.hpp"

namespace wirefarm::arcnet {

class Ram {
 public:
  explicit Ram(Board& board) : board_(board) {}

  // Addresses wrap round: the chip checks no boundary (6.4.1).
  Bytes load(std::size_t address, std::size_t size) const;
  void store(std::size_t address, ByteView bytes);
  void store_packet(std::size_t page, const Packet& packet);

  void reset_pointer();
  std::uint8_t pointer_high() const;
  std::uint8_t pointer_low() const { return low_byte(address_); }
  void write_pointer_high(std::uint8_t value);
  void write_pointer_low(std::uint8_t value);

  // Accesses of the Data register.
  Bytes read(std::size_t count);
  void write(std::uint8_t value);

  // See doubts.hpp. The pointer is trusted again once it is loaded, and a COUNT once it is written.
  void doubt();
  bool doubts_count(std::size_t page) const { return doubted_counts_[page / half_page_size]; }

 private:
  static constexpr std::size_t half_page_size = 256;

  bool check_access(bool reading);
  void move(std::size_t count);

  Board& board_;
  std::uint16_t address_ = 0;
  std::uint8_t high_ = 0;  // As written. Its address bits wait for the low half.
  std::uint8_t data_ = 0;
  bool loaded_ = false;
  bool doubted_high_ = false;
  bool doubted_pointer_ = false;
  std::bitset<ram_size / half_page_size> doubted_counts_;
};

}  // namespace wirefarm::arcnet
