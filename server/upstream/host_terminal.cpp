// This uses the kernel's termios2, which can hold any baud rate.
#include "server/upstream/host_terminal.hpp"

#include <algorithm>
#include <array>
#include <filesystem>

#include <asm/termbits.h>
#include <fcntl.h>
#include <linux/major.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/stat.h>
#include <sys/sysmacros.h>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

namespace fs = std::filesystem;

// In the order of Parity.
constexpr std::array<tcflag_t, 5> parity_flags{0, PARENB | PARODD, PARENB, PARENB | PARODD | CMSPAR,
                                               PARENB | CMSPAR};
constexpr tcflag_t parity_mask = PARENB | PARODD | CMSPAR;
constexpr std::array<tcflag_t, 4> size_flags{CS5, CS6, CS7, CS8};

// Programs that use the C library's termios can read only these.
tcflag_t rate_flag(std::uint32_t baud) {
  constexpr std::pair<std::uint32_t, tcflag_t> usual[]{
      {300, B300},       {600, B600},       {1200, B1200},    {2400, B2400},   {4800, B4800},
      {9600, B9600},     {19200, B19200},   {38400, B38400},  {57600, B57600}, {115200, B115200},
      {230400, B230400}, {460800, B460800}, {921600, B921600}};
  const auto* found = std::ranges::find(usual, baud, [](const auto& rate) { return rate.first; });
  return found != std::end(usual) ? found->second : BOTHER;
}

termios2 settings_of(const Descriptor& port) {
  termios2 settings{};
  ioctl(port.get(), TCGETS2, &settings);
  return settings;
}

// Merely opening some devices, such as a watchdog, has an effect. And /dev/tty, /dev/console and
// /dev/ptmx lead to no hardware.
bool may_be_terminal(const Descriptor& file) {
  struct stat status {};
  if (fstat(file.get(), &status) != 0 || !S_ISCHR(status.st_mode)) return false;
  const unsigned kind = major(status.st_rdev);
  std::error_code unknown;
  const fs::path subsystem = fs::read_symlink(
      fmt::format("/sys/dev/char/{}:{}/subsystem", kind, minor(status.st_rdev)), unknown);
  return kind != TTYAUX_MAJOR && (unknown || subsystem.filename() == "tty");
}

Error in_use(const std::string& path) {
  return {Refusal::already_exists, path + " is locked by another program or proxy"};
}

}  // namespace

// The path is followed once, so that what is opened is what was checked.
HostTerminal::HostTerminal(const std::string& path, const Check& check) : path_(path) {
  const Descriptor file(open(path.c_str(), O_PATH | O_CLOEXEC));
  if (!file) throw host_error("open " + path, errno);
  const std::string handle = fmt::format("/proc/self/fd/{}", file.get());
  const std::string real_path = fs::read_symlink(handle);
  check(real_path);
  if (!may_be_terminal(file)) throw Error(path + " is not a terminal");
  lock_file_.emplace(real_path).check();
  port_ = Descriptor(open(handle.c_str(), O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC));
  if (!port_) throw errno == EBUSY ? in_use(path) : host_error("open " + path, errno);
  if (isatty(descriptor()) == 0) throw Error(path + " is not a terminal");
  lock();
  make_raw();
}

// The locks go first, because closing may wait for output that flow control holds.
HostTerminal::~HostTerminal() {
  if (sending_break_) ioctl(descriptor(), TIOCCBRK);
  lock_file_.reset();
  ioctl(descriptor(), TIOCNXCL);
  flock(descriptor(), LOCK_UN);
}

void HostTerminal::lock() {
  int exclusive = 0;  // Root gets past another's TIOCEXCL, so it has to ask.
  ioctl(descriptor(), TIOCGEXCL, &exclusive);
  if (exclusive != 0 || flock(descriptor(), LOCK_EX | LOCK_NB) != 0) throw in_use(path_);
  lock_file_.value().take();
  ioctl(descriptor(), TIOCEXCL);
}

void HostTerminal::make_raw() {
  termios2 settings = settings_of(port_);
  settings.c_iflag = IGNBRK;
  settings.c_oflag = settings.c_lflag = 0;
  settings.c_cflag = (settings.c_cflag & ~CRTSCTS) | CREAD | CLOCAL | HUPCL;
  settings.c_cc[VMIN] = 1;
  settings.c_cc[VTIME] = 0;
  ioctl(descriptor(), TCSETS2, &settings);
}

bool HostTerminal::has_unsent() const {
  int count = 0;
  return ioctl(descriptor(), TIOCOUTQ, &count) == 0 && count > 0;
}

LineSettings HostTerminal::line() const {
  const termios2 settings = settings_of(port_);
  const tcflag_t flags = settings.c_cflag;
  const auto index_in = [](const auto& table, tcflag_t value) {
    return std::ranges::find(table, value) - table.begin();
  };
  return {.baud = settings.c_ospeed != 0 ? settings.c_ospeed : LineSettings().baud,
          .data_bits = static_cast<std::uint8_t>(5 + index_in(size_flags, flags & CSIZE)),
          .parity = (flags & PARENB) == 0
                        ? Parity::none
                        : static_cast<Parity>(index_in(parity_flags, flags & parity_mask)),
          .stop_bits = static_cast<std::uint8_t>((flags & CSTOPB) != 0 ? 2 : 1),
          .hardware_flow = (flags & CRTSCTS) != 0};
}

void HostTerminal::set_line(const LineSettings& line) {
  termios2 settings = settings_of(port_);
  // It waits for the UART's last byte, unless flow control could make that take for ever.
  const auto request = (settings.c_cflag & CRTSCTS) != 0 ? TCSETS2 : TCSETSW2;
  settings.c_cflag &= ~(CBAUD | CIBAUD | CSIZE | parity_mask | CSTOPB | CRTSCTS);
  settings.c_cflag |= rate_flag(line.baud) | size_flags.at(line.data_bits - 5) |
                      parity_flags.at(static_cast<std::size_t>(line.parity)) |
                      (line.stop_bits > 1 ? CSTOPB : 0) | (line.hardware_flow ? CRTSCTS : 0);
  settings.c_ispeed = settings.c_ospeed = line.baud;
  if (ioctl(descriptor(), request, &settings) != 0) throw host_error("set up " + path_, errno);
}

std::optional<DeviceLines> HostTerminal::lines() const {
  int bits = 0;
  if (ioctl(descriptor(), TIOCMGET, &bits) != 0) return std::nullopt;
  const auto has = [bits](int bit) { return (bits & bit) != 0; };
  return DeviceLines{has(TIOCM_CTS), has(TIOCM_DSR), has(TIOCM_CD), has(TIOCM_RI)};
}

void HostTerminal::set_lines(const GatewayLines& lines) {
  const int raised = (lines.dtr ? TIOCM_DTR : 0) | (lines.rts ? TIOCM_RTS : 0);
  const int dropped = (TIOCM_DTR | TIOCM_RTS) & ~raised;
  ioctl(descriptor(), TIOCMBIS, &raised);
  ioctl(descriptor(), TIOCMBIC, &dropped);
  if (std::exchange(sending_break_, lines.sending_break) != lines.sending_break)
    ioctl(descriptor(), lines.sending_break ? TIOCSBRK : TIOCCBRK);
}

}  // namespace wirefarm
