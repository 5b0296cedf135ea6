// This uses the kernel's termios2 rather than the C library's termios, which cannot hold a baud
// rate outside its fixed list.
#include "server/transport/terminal.hpp"

#include <array>
#include <cstdlib>

#include <asm/termbits.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/ioctl.h>

namespace wirefarm {
namespace {

constexpr int open_flags = O_RDWR | O_NOCTTY | O_NONBLOCK | O_CLOEXEC;

// A PTY drops parity, and the C library fails a tcsetattr() that changed nothing. So a client that
// wants parity can open only if some other flag differs from what it asks for. This one means
// nothing on a PTY, and every serial library clears it.
constexpr tcflag_t always_changed_flag = IGNBRK;

// No device here runs this slowly, so this rate marks a client that has set none.
constexpr tcflag_t unset_rate = B50;

termios2 baseline() {
  termios2 settings{.c_iflag = always_changed_flag, .c_cflag = unset_rate | CS8 | CREAD | CLOCAL};
  settings.c_cc[VMIN] = 1;
  return settings;
}

// The first flush empties the kernel's queue to the slave, the second the slave's own buffer.
void flush_and_set(int master, const termios2& settings) {
  ioctl(master, TCFLSH, TCOFLUSH);
  ioctl(master, TCSETSF2, &settings);
}

}  // namespace

Terminal::Terminal() : master_(posix_openpt(open_flags)) {
  if (!master_ && errno == ENOSPC) {
    throw Error(Refusal::exhausted, "the host's limit on PTYs, kernel.pty.max, is used up");
  }
  std::array<char, 32> path{};
  if (!master_ || unlockpt(master()) != 0 || ptsname_r(master(), path.data(), path.size()) != 0) {
    throw host_error("open a PTY", errno);
  }
  if (is_spare_descriptor(master())) throw host_error("open a PTY", EMFILE);
  slave_path_ = path.data();
  restore();
  unlock();  // The master reports a hang-up only once the slave has been opened and closed.
}

bool Terminal::has_client() const { return (poll_master() & POLLHUP) == 0; }
bool Terminal::has_input() const { return (poll_master() & POLLIN) != 0; }

void Terminal::discard_output() {
  termios2 settings{};
  if (ioctl(master(), TCGETS2, &settings) == 0) flush_and_set(master(), settings);
}

void Terminal::restore() { flush_and_set(master(), baseline()); }

bool Terminal::unlock() {
  const Descriptor slave(open(slave_path_.c_str(), open_flags));
  if (!slave) return errno != EBUSY;
  ioctl(slave.get(), TIOCNXCL);
  ioctl(slave.get(), TCXONC, TCOON);
  return true;
}

// A client may close and reopen before we see it go, and then restore() is never called.
void Terminal::note_activity() {
  termios2 settings{};
  if (ioctl(master(), TCGETS2, &settings) != 0) return;
  if ((settings.c_iflag & always_changed_flag) != 0) return;
  settings.c_iflag |= always_changed_flag;
  ioctl(master(), TCSETS2, &settings);
}

std::optional<std::uint32_t> Terminal::client_baud() const {
  termios2 settings{};
  if (ioctl(master(), TCGETS2, &settings) != 0) return std::nullopt;
  // A program that fills in a termios from nothing leaves the rate at zero.
  if ((settings.c_cflag & CBAUD) == unset_rate || settings.c_ospeed == 0) return std::nullopt;
  return settings.c_ospeed;
}

int Terminal::poll_master() const {
  pollfd state{.fd = master(), .events = POLLIN};
  poll(&state, 1, 0);
  return state.revents;
}

}  // namespace wirefarm
