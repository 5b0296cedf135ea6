#include "devices/webchip/registers.hpp"

#include <algorithm>

#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {
namespace {

constexpr std::string_view settings_of_mcu[] = {"phy",  "dial_mode", "link",
                                                "baud", "security",  "mcu_buffer"};

template <class Table, class Entry>
std::uint8_t code_in(const Table& table, const Entry& entry) {
  return static_cast<std::uint8_t>(std::ranges::find(table, entry) - std::begin(table));
}

}  // namespace

Registers Registers::from_settings(const Values& settings, bool has_modem) {
  std::string_view phy = settings.text("phy");
  if (phy == "auto") phy = has_modem ? "modem" : "rs232";
  Registers registers;
  registers.set_sleep(settings.boolean("sleep"));
  registers.phy_sel = code_in(phy_names, phy) | bit_if(settings.boolean("link"), link_bit) |
                      bit_if(settings.text("dial_mode") == "call", call_bit);
  registers.mode_sel = code_in(baud_rates, settings.integer("baud")) |
                       bit_if(settings.boolean("security"), security_bit);
  return registers;
}

bool Registers::settings_differ(const Values& one, const Values& other) {
  return std::ranges::any_of(
      settings_of_mcu, [&](std::string_view name) { return one.get(name) != other.get(name); });
}

void Registers::set_sleep(bool sleep) {
  chip_ctl = static_cast<std::uint8_t>((chip_ctl & ~sleep_bit) | bit_if(sleep, sleep_bit));
}

}  // namespace wirefarm::webchip
