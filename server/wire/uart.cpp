#include "server/wire/uart.hpp"

#include <bit>
#include <cmath>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

bool parity_bit(unsigned data, Parity parity) {
  const bool odd_ones = std::popcount(data) % 2 == 1;
  switch (parity) {
    case Parity::odd:
      return !odd_ones;
    case Parity::even:
      return odd_ones;
    default:
      return parity == Parity::mark;
  }
}

// The level of the line for each bit time. It idles high.
std::vector<bool> transmit(ByteView bytes, const LineSettings& line) {
  std::vector<bool> levels;
  for (const std::uint8_t byte : bytes) {
    const unsigned data = byte & ((1U << line.data_bits) - 1);
    levels.push_back(false);
    for (int bit = 0; bit < line.data_bits; ++bit) levels.push_back((data >> bit & 1) != 0);
    if (line.parity != Parity::none) levels.push_back(parity_bit(data, line.parity));
    levels.insert(levels.end(), line.stop_bits, true);
  }
  return levels;
}

}  // namespace

std::optional<LineSettings> mismatch(const ClientLine& client, const LineSettings& device) {
  const LineSettings line = client.over(device);
  // Sampling in the middle of each bit forgives a small error in the rate.
  constexpr double tolerance = 0.03;
  const bool rates_agree = std::abs(static_cast<double>(line.baud) / device.baud - 1) <= tolerance;
  if (rates_agree && line.data_bits == device.data_bits && line.parity == device.parity) {
    return std::nullopt;
  }
  return line;
}

Bytes misread(ByteView bytes, const LineSettings& sender, const LineSettings& receiver) {
  const std::vector<bool> levels = transmit(bytes, sender);
  const double bit_length = static_cast<double>(sender.baud) / receiver.baud;
  Bytes received;
  for (std::size_t edge = 0; edge < levels.size(); ++edge) {
    if (levels[edge] || (edge > 0 && !levels[edge - 1])) continue;  // Wait for a falling edge.
    double position = static_cast<double>(edge) - bit_length / 2;
    const auto sample = [&] {
      position += bit_length;
      return position >= static_cast<double>(levels.size()) ||
             levels[static_cast<std::size_t>(position)];
    };
    if (!sample()) {  // Otherwise it was too short for a start bit.
      unsigned data = 0;
      for (int bit = 0; bit < receiver.data_bits; ++bit) data |= (sample() ? 1U : 0U) << bit;
      const bool parity_holds =
          receiver.parity == Parity::none || sample() == parity_bit(data, receiver.parity);
      const bool stopped = sample();
      received.push_back(static_cast<std::uint8_t>(parity_holds && stopped ? data : 0));
    }
    edge = static_cast<std::size_t>(position);
  }
  return received;
}

std::string to_string(const LineSettings& line) {
  constexpr std::string_view parity_letters = "NOEMS";
  return fmt::format("{} {}{}{}", line.baud, line.data_bits,
                     parity_letters[static_cast<std::size_t>(line.parity)], line.stop_bits);
}

}  // namespace wirefarm
