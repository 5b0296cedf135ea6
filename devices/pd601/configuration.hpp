// The five registers that take effect when the channel is initialised.
#pragma once

#include "devices/pd601/wiring.hpp"

namespace wirefarm::pd601 {

enum class Functions : std::uint8_t { disabled, pnet, data_in, data_out, data_in_out };

struct Configuration {
  // SpecialFeatures
  bool no_write_access = false;
  bool no_access = false;
  bool acknowledge = false;
  bool full_duplex = false;
  Duration max_response_time = std::chrono::seconds(5);

  // NodeParam and Baudrate
  std::uint8_t node = 1;
  std::uint32_t baudrate = 9600;

  // ChConfig
  bool simulation = false;
  bool dynamic_size = false;
  bool add_crlf = false;
  bool sms_mode = false;
  bool modem_mode = false;
  bool handshake = false;
  Functions functions = Functions::disabled;
  std::uint8_t parity = 0;
  std::uint8_t data_bits = 8;

  // DatamodeParam, with the bits of ChConfig that enable its fields.
  std::optional<Duration> pause;
  std::optional<std::uint8_t> stop_char;
  std::size_t element_size = max_element_size;

  static Configuration stored_in(const Values& properties);

  // What runs after a reset if this one is illegal, and what runs after a master reset.
  Configuration fallback() const;
  Configuration after_master_reset() const;

  // Why it is illegal, if it is.
  std::optional<std::string> complaint() const;

  // What is left of a byte on a line with fewer than 8 data bits.
  std::uint8_t on_line(std::uint8_t byte) const {
    return static_cast<std::uint8_t>(byte & ((1 << data_bits) - 1));
  }

  bool operator==(const Configuration&) const = default;
};

}  // namespace wirefarm::pd601
