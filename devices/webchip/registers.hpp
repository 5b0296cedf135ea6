// The control registers, which the MCU writes (datasheet 8).
#pragma once

#include "devices/core/values.hpp"

namespace wirefarm::webchip {

// By their codes in Tables 8 and 10.
inline constexpr std::string_view phy_names[] = {"rs232", "rs485", "modem"};
inline constexpr std::uint32_t baud_rates[] = {1200, 2400, 4800, 9600, 19200, 28800, 57600, 115200};

// The initial values are those that hold when no MCU answers.
struct Registers {
  static constexpr std::uint8_t reset_bit = 0x01;
  static constexpr std::uint8_t sleep_bit = 0x02;
  static constexpr std::uint8_t call_bit = 0x10;
  static constexpr std::uint8_t link_bit = 0x80;
  static constexpr std::uint8_t security_bit = 0x10;
  static constexpr std::uint8_t modem_phy = 2;

  std::uint8_t chip_ctl = 0x00;
  std::uint8_t phy_sel = 0x80;
  std::uint8_t mode_sel = 0x03;
  std::uint8_t time_constant = 10;

  // What the built-in MCU writes, given the device's properties.
  static Registers from_settings(const Values& settings, bool has_modem);
  static bool settings_differ(const Values& one, const Values& other);

  bool reset() const { return (chip_ctl & reset_bit) != 0; }
  bool sleep() const { return (chip_ctl & sleep_bit) != 0; }
  bool modem() const { return (phy_sel & 0x0F) == modem_phy; }
  bool calls() const { return (phy_sel & call_bit) != 0; }
  bool link() const { return (phy_sel & link_bit) != 0; }
  bool security() const { return (mode_sel & security_bit) != 0; }
  std::uint32_t baud() const { return baud_rates[mode_sel & 0x07]; }

  void set_sleep(bool sleep);
};

}  // namespace wirefarm::webchip
