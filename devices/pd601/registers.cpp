#include "devices/pd601/registers.hpp"

#include <algorithm>
#include <array>

#include "devices/pd601/wiring.hpp"

namespace wirefarm::pd601 {
namespace {

constexpr std::array<Register, 20> registers{{
    {Swno::device_id, "DeviceID", Kind::constant, 2},
    {Swno::reset, "Reset", Kind::live, 1},
    {Swno::pnet_serial_no, "PNETSerialNo", Kind::live, 3 + max_serial_number_size},
    {Swno::write_enable, "WriteEnable", Kind::boolean, 1},
    {Swno::output_buffer, "OutputBuffer", Kind::buffer, 1 + max_element_size},
    {Swno::input_buffer, "InputBuffer", Kind::buffer, 1 + max_element_size},
    {Swno::handshake, "Handshake", Kind::live, 1},
    {Swno::special_features, "SpecialFeatures", Kind::configuration, 5, 0},
    {Swno::modem_param, "MODEMParam", Kind::stored, 120, 5},
    {Swno::node_param, "NodeParam", Kind::configuration, 2, 125},
    {Swno::baudrate, "Baudrate", Kind::configuration, 4, 127},
    {Swno::retries, "Retries", Kind::stored, 1, 131},
    {Swno::reserve_timer, "ReserveTimer", Kind::live, 4},
    {Swno::ch_config, "ChConfig", Kind::configuration, 4, 132},
    {Swno::reserve_preset, "ReservePreset", Kind::stored, 4, 136},
    {Swno::reservation, "Reservation", Kind::boolean, 1},
    {Swno::datamode_param, "DatamodeParam", Kind::configuration, 6, 140},
    {Swno::maintenance, "Maintenance", Kind::stored, 4, 146},
    {Swno::ch_type, "ChType", Kind::constant, 6},
    {Swno::ch_error, "ChError", Kind::live, 4},
}};

}  // namespace

const Register* find_register(std::uint16_t number) {
  const auto* found = std::ranges::find(registers, Swno{number}, &Register::number);
  return found == registers.end() ? nullptr : found;
}

const Register& register_at(Swno number) {
  return *find_register(static_cast<std::uint16_t>(number));
}

}  // namespace wirefarm::pd601
