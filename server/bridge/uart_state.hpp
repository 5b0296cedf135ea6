// What a serial driver remembers, and a PTY does not. No I/O. The rules are those of Linux's serial
// core.
#pragma once

#include <asm/termbits.h>
#include <linux/serial.h>

#include "server/bridge/relay.hpp"

namespace wirefarm::bridge {

class UartState {
 public:
  static constexpr std::size_t fifo_size = 16;

  // Puts back what a PTY drops, and what Terminal changes to keep one openable.
  template <class Termios>
  Termios complete(Termios settings) const {
    settings.c_cflag = (settings.c_cflag & rate_flags) | (control_ & ~rate_flags);
    settings.c_iflag = (settings.c_iflag & ~IGNBRK) | ignores_break_;
    return settings;
  }

  // Returns the level that DTR and RTS take, if the rate goes to 0 or leaves it.
  std::optional<bool> set_flags(tcflag_t control, tcflag_t input);

  bool is_local() const { return (control_ & CLOCAL) != 0; }
  void set_local(bool local) { control_ = (control_ & ~CLOCAL) | (local ? CLOCAL : 0); }

  const serial_struct& description() const { return description_; }
  int describe(const serial_struct& wanted, bool is_administrator);  // Returns an errno.

  const serial_rs485& rs485() const { return rs485_; }
  int set_rs485(const serial_rs485& wanted);  // Returns an errno.
  bool drives_rts() const { return (rs485_.flags & SER_RS485_ENABLED) != 0; }

  PortSettings settings() const;

 private:
  static constexpr tcflag_t rate_flags = CBAUD | CIBAUD;
  static constexpr tcflag_t fresh = B50 | CS8 | CREAD | HUPCL | CLOCAL;

  std::uint32_t rate_for_38400() const;

  tcflag_t control_ = fresh;
  tcflag_t ignores_break_ = IGNBRK;
  bool has_format_ = false;  // Until a client chooses one, the device's counts.
  serial_struct description_{.type = PORT_16550A,
                             .xmit_fifo_size = fifo_size,
                             .baud_base = 24'000'000,
                             .close_delay = 50,
                             .closing_wait = 3000};
  serial_rs485 rs485_{};
};

}  // namespace wirefarm::bridge
