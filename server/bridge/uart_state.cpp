#include "server/bridge/uart_state.hpp"

#include <tuple>

namespace wirefarm::bridge {
namespace {

Parity parity_in(tcflag_t control) {
  const bool is_odd = (control & PARODD) != 0;
  if ((control & PARENB) == 0) return Parity::none;
  if ((control & CMSPAR) != 0) return is_odd ? Parity::mark : Parity::space;
  return is_odd ? Parity::odd : Parity::even;
}

auto administrators_part(const serial_struct& port) {
  return std::tuple(port.type, port.port, port.irq, port.baud_base, port.close_delay,
                    port.closing_wait, port.flags & ~ASYNC_USR_MASK);
}

}  // namespace

std::optional<bool> UartState::set_flags(tcflag_t control, tcflag_t input) {
  const bool had_rate = (std::exchange(control_, control) & CBAUD) != B0;
  const bool has_rate = (control & CBAUD) != B0;
  ignores_break_ = input & IGNBRK;
  has_format_ |= has_rate && ((control ^ fresh) & (CBAUD | CSIZE | PARENB | CSTOPB)) != 0;
  return had_rate != has_rate ? std::optional(has_rate) : std::nullopt;
}

int UartState::describe(const serial_struct& wanted, bool is_administrator) {
  constexpr int slowest_base = 9600;
  if (!is_administrator && administrators_part(wanted) != administrators_part(description_))
    return EPERM;
  if (wanted.baud_base < slowest_base) return EINVAL;
  description_ = wanted;
  return 0;
}

// The port has no receiver that works while it sends, no termination and no ninth bit.
int UartState::set_rs485(const serial_rs485& wanted) {
  constexpr unsigned polarity = SER_RS485_RTS_ON_SEND | SER_RS485_RTS_AFTER_SEND;
  constexpr unsigned optional = SER_RS485_RX_DURING_TX | SER_RS485_TERMINATE_BUS;
  constexpr unsigned longest_delay = 100;
  if ((wanted.flags & ~(SER_RS485_ENABLED | polarity | optional)) != 0) return EINVAL;
  rs485_ = {};
  if ((wanted.flags & SER_RS485_ENABLED) == 0) return 0;
  const bool is_after = (wanted.flags & polarity) == SER_RS485_RTS_AFTER_SEND;
  rs485_.flags = SER_RS485_ENABLED | (is_after ? SER_RS485_RTS_AFTER_SEND : SER_RS485_RTS_ON_SEND);
  rs485_.delay_rts_before_send = std::min(wanted.delay_rts_before_send, longest_delay);
  rs485_.delay_rts_after_send = std::min(wanted.delay_rts_after_send, longest_delay);
  return 0;
}

PortSettings UartState::settings() const {
  PortSettings settings{.format = {.hardware_flow = (control_ & CRTSCTS) != 0},
                        .rate_for_38400 = rate_for_38400(),
                        .opening_raises_lines = (control_ & CBAUD) != B0,
                        .closing_drops_lines = (control_ & HUPCL) != 0};
  if (!has_format_) return settings;
  settings.format.data_bits = 5 + (control_ & CSIZE) / CS6;
  settings.format.parity = parity_in(control_);
  settings.format.stop_bits = (control_ & CSTOPB) != 0 ? 2 : 1;
  return settings;
}

// The old way to other rates.
std::uint32_t UartState::rate_for_38400() const {
  switch (description_.flags & ASYNC_SPD_MASK) {
    case ASYNC_SPD_HI:
      return 57'600;
    case ASYNC_SPD_VHI:
      return 115'200;
    case ASYNC_SPD_SHI:
      return 230'400;
    case ASYNC_SPD_WARP:
      return 460'800;
    case ASYNC_SPD_CUST:
      if (description_.custom_divisor > 0)
        return std::max(description_.baud_base / description_.custom_divisor, 1);
  }
  return 38'400;
}

}  // namespace wirefarm::bridge
