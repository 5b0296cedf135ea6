#include "devices/arcnet/ram.hpp"

#include <algorithm>

#include "devices/arcnet/names.hpp"

namespace wirefarm::arcnet {
namespace {

constexpr std::size_t signature_size = 2;
constexpr std::size_t count_offset = 2;

}  // namespace

Bytes Ram::load(std::size_t address, std::size_t size) const {
  address %= ram_size;
  Bytes bytes = board_.load(address, std::min(size, ram_size - address));
  if (bytes.size() < size) append(bytes, load(0, size - bytes.size()));
  return bytes;
}

void Ram::store(std::size_t address, ByteView bytes) {
  address %= ram_size;
  const std::size_t fitting = std::min(bytes.size(), ram_size - address);
  board_.store(address, bytes.first(fitting));
  if (fitting < bytes.size()) store(0, bytes.subspan(fitting));
}

void Ram::store_packet(std::size_t page, const Packet& packet) {
  store(page, packet.page_header());
  store(page + data_offset(packet.data.size()), packet.data);
}

void Ram::reset_pointer() {
  address_ = high_ = data_ = 0;
  loaded_ = doubted_high_ = doubted_pointer_ = false;
}

void Ram::doubt() {
  doubted_high_ = doubted_pointer_ = true;
  doubted_counts_.set();
}

std::uint8_t Ram::pointer_high() const {
  return low_byte((high_ & ~pointer::address) | address_ >> 8);
}

void Ram::write_pointer_high(std::uint8_t value) {
  high_ = value;
  loaded_ = doubted_high_ = false;
}

void Ram::write_pointer_low(std::uint8_t value) {
  address_ = static_cast<std::uint16_t>((high_ & pointer::address) << 8 | value);
  loaded_ = true;
  doubted_pointer_ = doubted_high_;
  if (!has(high_, pointer::rddata)) return;
  data_ = load(address_, 1).front();
  if (address_ < signature_size) board_.on_signature_fetched();
}

// Each read gives the byte that was fetched before it, however old that is (5.1).
Bytes Ram::read(std::size_t count) {
  if (!check_access(true) || !has(high_, pointer::autoinc)) return Bytes(count, data_);
  Bytes bytes{data_};
  append(bytes, load(address_ + 1, count));
  data_ = bytes.back();
  bytes.pop_back();
  move(count);
  return bytes;
}

void Ram::write(std::uint8_t value) {
  data_ = value;
  if (!check_access(false)) return;
  store(address_, {&value, 1});
  if (!doubted_pointer_ && address_ % half_page_size == count_offset) {
    doubted_counts_.reset(address_ / half_page_size);
  }
  if (has(high_, pointer::autoinc)) move(1);
}

// Returns whether the access reaches the RAM.
bool Ram::check_access(bool reading) {
  const bool as_prepared = reading == has(high_, pointer::rddata);
  if (doubted_pointer_) return as_prepared;
  if (!as_prepared) {
    board_.report(finding::pointer_misuse, reading ? "data was read while RDDATA was 0"
                                                   : "data was written while RDDATA was 1");
  } else if (!loaded_) {
    board_.report(finding::pointer_misuse, "data was accessed before Pointer Low was written");
  }
  return as_prepared;
}

void Ram::move(std::size_t count) {
  address_ = static_cast<std::uint16_t>((address_ + count) % ram_size);
}

}  // namespace wirefarm::arcnet
