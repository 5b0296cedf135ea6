#include "devices/webchip/device_id.hpp"

#include <algorithm>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {
namespace {

constexpr std::uint32_t max_serial = 0x0FFFFFFF;

// The polynomial is that of 1-Wire, but the printed code does not reflect it.
std::uint8_t crc8(ByteView bytes) {
  std::uint8_t crc = 0;
  for (const std::uint8_t byte : bytes) {
    crc ^= byte;
    for (int bit = 0; bit < 8; ++bit) {
      crc = static_cast<std::uint8_t>(crc << 1 ^ ((crc & 0x80) != 0 ? 0x31 : 0));
    }
  }
  return crc;
}

}  // namespace

DeviceId make_id(std::uint64_t serial) {
  Bytes bytes{0x99, 0x80, 0x00};
  append_number(bytes, serial & max_serial, 4);
  DeviceId id{};
  std::ranges::copy(bytes, id.begin());
  id.back() = crc8(bytes);
  return id;
}

DeviceId parse_id(std::string_view text) {
  const Bytes bytes = from_hex(text).value_or(Bytes{});
  const bool sized = bytes.size() == 7 || bytes.size() == 8;
  const DeviceId id = sized ? make_id(number_in(ByteView(bytes).subspan(3, 4))) : zero_id;
  if (!sized || !std::equal(id.begin(), id.end() - 1, bytes.begin())) {
    throw Error(
        fmt::format("{} is not a device ID: 99 80 00, four bytes up to 0F FF FF FF, and a CRC that "
                    "may be left out",
                    quote(text)));
  }
  if (bytes.size() == 8 && bytes.back() != id.back()) {
    throw Error(
        fmt::format("the device ID {} has a wrong CRC; it would be {}", quote(text), to_hex(id)));
  }
  return id;
}

}  // namespace wirefarm::webchip
