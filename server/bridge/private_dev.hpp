// A /dev and a /sys/class/tty that only the bridge and its command see, where ports are USB
// adapters.
#pragma once

#include <memory>

#include "server/transport/pty_directory.hpp"

namespace wirefarm::bridge {

struct UsbAdapter {
  std::uint16_t vendor = 0x0403;  // FTDI's FT232R, which gateways know best.
  std::uint16_t product = 0x6001;
  int number = 1;
  std::string name;  // In /dev. A port whose path is another is a symlink to it.
};

// Takes "0403:6001". Throws Error.
UsbAdapter parse_usb_id(const std::string& text);

// Moves this process into a mount namespace of its own, with all that the host has there but
// the `hidden` names. It must have no other thread yet. Throws Error, which says what to grant.
void enter_private_dev(const std::vector<std::string>& hidden);

// Its links are device nodes in that /dev.
std::unique_ptr<PtyDirectory> make_usb_directory(Loop& loop, const PtyAccess& access,
                                                 const UsbAdapter& adapter);

}  // namespace wirefarm::bridge
