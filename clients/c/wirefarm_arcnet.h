// Reaches a simulated COM20019I's registers and interrupt through a wirefarm `host` endpoint.
// One header for C99 or C++11 on POSIX, with nothing to link.
//
//   WirefarmArcnet chip;
//   if (!wf_arcnet_open(&chip, "tcp://127.0.0.1:7300")) puts(wf_arcnet_error(&chip));
//   uint8_t status = wf_arcnet_read(&chip, 0);
//
// A driver has no place to handle a failed bus cycle, so the first failure sticks: from then on
// reads give FFh, as an empty socket does, writes do nothing, and wf_arcnet_error() says why.
// Use a chip from one thread at a time.
#ifndef WIREFARM_ARCNET_H
#define WIREFARM_ARCNET_H

#if defined(__STRICT_ANSI__) && !defined(_POSIX_C_SOURCE)
#define _POSIX_C_SOURCE 200809L
#endif

#include <errno.h>
#include <netdb.h>
#include <netinet/in.h>
#include <netinet/tcp.h>
#include <poll.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/time.h>
#include <time.h>
#include <unistd.h>

#ifndef CLOCK_MONOTONIC
#error "Include wirefarm_arcnet.h before any system header, or define _POSIX_C_SOURCE as 200809L"
#endif

// How long the server may take to connect or reply. Define it first for another value.
#ifndef WF_ARCNET_TIMEOUT_MS
#define WF_ARCNET_TIMEOUT_MS 10000
#endif

enum {
  WF_ARCNET_MAX_BLOCK = 2048,    // Longer blocks are split.
  WF_ARCNET_MAX_REQUEST = 4000,  // With every byte escaped, it still fits the port's 8192.
};

// Its members are private.
typedef struct WirefarmArcnet {
  int socket;
  bool interrupt;
  bool batching;
  int64_t stated_until;  // The driver's time up to here has been stated to the chip.
  uint8_t request[WF_ARCNET_MAX_REQUEST];
  size_t request_size;
  uint8_t input[512];
  size_t input_size;
  size_t input_used;
  uint8_t message[1 + WF_ARCNET_MAX_BLOCK];
  size_t message_size;
  bool escaped;
  char error[160];
} WirefarmArcnet;

// `url` is tcp://HOST:PORT. Close the chip even if this fails. Neither changes its registers.
static inline bool wf_arcnet_open(WirefarmArcnet* chip, const char* url);
static inline void wf_arcnet_close(WirefarmArcnet* chip);

// The first failure, or NULL.
static inline const char* wf_arcnet_error(const WirefarmArcnet* chip);

// Pulses nRESET.
static inline void wf_arcnet_reset(WirefarmArcnet* chip);

// Registers are 0 to 7. A block is `count` accesses of one register, as by insb and outsb.
static inline uint8_t wf_arcnet_read(WirefarmArcnet* chip, unsigned address);
static inline void wf_arcnet_write(WirefarmArcnet* chip, unsigned address, uint8_t value);
static inline void wf_arcnet_read_block(WirefarmArcnet* chip, unsigned address, void* bytes,
                                        size_t count);
static inline void wf_arcnet_write_block(WirefarmArcnet* chip, unsigned address, const void* bytes,
                                         size_t count);

// Writes and resets between these two share a round trip. They go sooner, in their order, with a
// read or a look at the interrupt, or when about 4000 bytes have gathered.
static inline void wf_arcnet_begin_batch(WirefarmArcnet* chip);
static inline void wf_arcnet_end_batch(WirefarmArcnet* chip);

// Whether the interrupt is active, or becomes so in time. A negative time has no limit.
static inline bool wf_arcnet_interrupt(WirefarmArcnet* chip);
static inline bool wf_arcnet_wait_interrupt(WirefarmArcnet* chip, int timeout_ms);

// The implementation. Names that begin with wfa_ or WFA_ are private.

enum { WFA_READ = 3, WFA_WRITE = 4, WFA_RESET = 5, WFA_WAIT = 6 };
enum { WFA_REPLY = 0x80, WFA_INTERRUPT = 0x90, WFA_REFUSAL = 0xFF };
enum { WFA_END = 0xC0, WFA_ESCAPE = 0xDB, WFA_ESCAPED_END = 0xDC, WFA_ESCAPED_ESCAPE = 0xDD };

static inline int64_t wfa_microseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
}

static inline int64_t wfa_deadline(int milliseconds) {
  return milliseconds < 0 ? INT64_MAX : wfa_microseconds() + (int64_t)milliseconds * 1000;
}

static inline bool wfa_failed(const WirefarmArcnet* chip) { return chip->error[0] != '\0'; }

// Returns false, for its callers to pass on.
static inline bool wfa_fail(WirefarmArcnet* chip, const char* what, const char* why) {
  if (!wfa_failed(chip)) snprintf(chip->error, sizeof chip->error, "%.90s: %.60s", what, why);
  return false;
}

static inline bool wfa_fill_input(WirefarmArcnet* chip, int64_t deadline) {
  for (;;) {
    const int64_t left = deadline - wfa_microseconds();
    const int64_t milliseconds = left <= 0 ? 0 : left / 1000 + 1;
    struct pollfd watched = {chip->socket, POLLIN, 0};
    const int ready = poll(&watched, 1, milliseconds < 60000 ? (int)milliseconds : 60000);
    if (ready == 0 && left <= 0) return false;
    if (ready == 0) continue;
    const ssize_t size = ready < 0 ? -1 : recv(chip->socket, chip->input, sizeof chip->input, 0);
    if (size < 0 && errno == EINTR) continue;
    if (size <= 0) {
      return wfa_fail(chip, "cannot receive", size < 0 ? strerror(errno) : "the server hung up");
    }
    chip->input_size = (size_t)size;
    chip->input_used = 0;
    return true;
  }
}

// Puts the next SLIP message in `message`, and returns its size, or 0 if none comes in time.
static inline size_t wfa_receive(WirefarmArcnet* chip, int64_t deadline) {
  while (!wfa_failed(chip) &&
         (chip->input_used < chip->input_size || wfa_fill_input(chip, deadline))) {
    uint8_t byte = chip->input[chip->input_used++];
    const size_t size = chip->message_size;
    if (byte == WFA_END) {
      chip->message_size = 0;
      if (size > 0) return size;
    } else if (size == sizeof chip->message) {
      wfa_fail(chip, "cannot receive", "the message is too long");
    } else {
      const bool escaped = chip->escaped;
      chip->escaped = byte == WFA_ESCAPE;
      if (escaped) byte = (uint8_t)(byte == WFA_ESCAPED_END ? WFA_END : WFA_ESCAPE);
      if (!chip->escaped) chip->message[chip->message_size++] = byte;
    }
  }
  return 0;
}

static inline bool wfa_take_interrupt(WirefarmArcnet* chip, size_t size) {
  if (size != 2 || chip->message[0] != WFA_INTERRUPT) return false;
  chip->interrupt = chip->message[1] != 0;
  return true;
}

static inline void wfa_send_request(WirefarmArcnet* chip) {
  uint8_t wire[2 * WF_ARCNET_MAX_REQUEST + 2];
  size_t size = 0;
  wire[size++] = WFA_END;
  for (size_t index = 0; index < chip->request_size; ++index) {
    uint8_t byte = chip->request[index];
    if (byte == WFA_END || byte == WFA_ESCAPE) {
      wire[size++] = WFA_ESCAPE;
      byte = (uint8_t)(byte == WFA_END ? WFA_ESCAPED_END : WFA_ESCAPED_ESCAPE);
    }
    wire[size++] = byte;
  }
  wire[size++] = WFA_END;
  chip->request_size = 0;

  for (size_t done = 0; done < size && !wfa_failed(chip);) {
    const ssize_t sent = send(chip->socket, wire + done, size - done, MSG_NOSIGNAL);
    if (sent >= 0) done += (size_t)sent;
    if (sent < 0 && errno != EINTR) wfa_fail(chip, "cannot send", strerror(errno));
  }
}

// Sends what has gathered, and leaves the reply, with its `count` bytes read, in `message`.
static inline bool wfa_exchange(WirefarmArcnet* chip, size_t count) {
  if (chip->request_size == 0) return !wfa_failed(chip);
  const int64_t start = wfa_microseconds();
  const int64_t deadline = wfa_deadline(WF_ARCNET_TIMEOUT_MS);
  wfa_send_request(chip);
  size_t size = wfa_receive(chip, deadline);
  while (wfa_take_interrupt(chip, size)) size = wfa_receive(chip, deadline);
  chip->stated_until += wfa_microseconds() - start;  // The socket's time is not the driver's.

  if (size == 1 + count && chip->message[0] == WFA_REPLY) return true;
  if (size == 0) return wfa_fail(chip, "no reply", "the time ran out");
  if (chip->message[0] == WFA_REFUSAL) {
    return wfa_fail(chip, "the request was refused", "is this a host endpoint?");
  }
  return wfa_fail(chip, "wrong reply", "it does not fit the request");
}

static inline void wfa_put(WirefarmArcnet* chip, size_t byte) {
  chip->request[chip->request_size++] = (uint8_t)byte;
}

static inline void wfa_put_count(WirefarmArcnet* chip, size_t count) {
  wfa_put(chip, count >> 8);
  wfa_put(chip, count);
}

// Makes room for `size` bytes, and states how long the driver has waited since the last operation.
static inline void wfa_begin_operation(WirefarmArcnet* chip, uint8_t code, size_t size) {
  if (chip->request_size + 4 + size > sizeof chip->request) wfa_exchange(chip, 0);
  const int64_t waited = wfa_microseconds() - chip->stated_until;
  if (waited > 0) {
    chip->stated_until += waited;
    wfa_put(chip, WFA_WAIT);
    wfa_put_count(chip, waited < 0xFFFF ? (size_t)waited : 0xFFFF);
  }
  wfa_put(chip, code);
}

// Returns how many of the accesses this operation takes.
static inline size_t wfa_begin_block(WirefarmArcnet* chip, uint8_t code, unsigned address,
                                     size_t count) {
  if (address > 7) wfa_fail(chip, "no such register", "they are 0 to 7");
  if (count > WF_ARCNET_MAX_BLOCK) count = WF_ARCNET_MAX_BLOCK;
  wfa_begin_operation(chip, code, 3 + (code == WFA_WRITE ? count : 0));
  wfa_put(chip, address);
  wfa_put_count(chip, count);
  return count;
}

static inline int wfa_connect(const struct addrinfo* address) {
  const int on = 1;
  const struct timeval limit = {WF_ARCNET_TIMEOUT_MS / 1000, WF_ARCNET_TIMEOUT_MS % 1000 * 1000L};
  const int made = socket(address->ai_family, SOCK_STREAM | SOCK_CLOEXEC, 0);
  if (made < 0) return -1;
  setsockopt(made, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  setsockopt(made, SOL_SOCKET, SO_SNDTIMEO, &limit, sizeof limit);
  if (connect(made, address->ai_addr, address->ai_addrlen) == 0) return made;
  const int reason = errno;
  close(made);
  errno = reason;
  return -1;
}

static inline bool wf_arcnet_open(WirefarmArcnet* chip, const char* url) {
  memset(chip, 0, sizeof *chip);
  chip->socket = -1;
  char host[256];
  char port[6];
  char more;
  if (sscanf(url, "tcp://[%255[^]]]:%5[0-9]%c", host, port, &more) != 2 &&
      sscanf(url, "tcp://%255[^:]:%5[0-9]%c", host, port, &more) != 2) {
    return wfa_fail(chip, url, "the form is tcp://HOST:PORT");
  }
  if (strlen(port) == 5 && strcmp(port, "65535") > 0) return wfa_fail(chip, url, "no such port");

  struct addrinfo wanted;
  memset(&wanted, 0, sizeof wanted);
  wanted.ai_socktype = SOCK_STREAM;
  struct addrinfo* found = NULL;
  const int code = getaddrinfo(host, port, &wanted, &found);
  if (code != 0) return wfa_fail(chip, url, gai_strerror(code));
  for (const struct addrinfo* next = found; next && chip->socket < 0; next = next->ai_next) {
    chip->socket = wfa_connect(next);
  }
  if (chip->socket < 0) wfa_fail(chip, url, strerror(errno));
  freeaddrinfo(found);

  // This says that waits will be stated. An active interrupt is told before the reply.
  chip->stated_until = wfa_microseconds();
  wfa_put(chip, WFA_WAIT);
  wfa_put_count(chip, 0);
  return wfa_exchange(chip, 0);
}

static inline void wf_arcnet_close(WirefarmArcnet* chip) {
  wf_arcnet_end_batch(chip);
  if (chip->socket >= 0) close(chip->socket);
  chip->socket = -1;
}

static inline const char* wf_arcnet_error(const WirefarmArcnet* chip) {
  return wfa_failed(chip) ? chip->error : NULL;
}

static inline void wf_arcnet_reset(WirefarmArcnet* chip) {
  wfa_begin_operation(chip, WFA_RESET, 0);
  if (!chip->batching) wfa_exchange(chip, 0);
}

static inline uint8_t wf_arcnet_read(WirefarmArcnet* chip, unsigned address) {
  uint8_t value = 0;
  wf_arcnet_read_block(chip, address, &value, 1);
  return value;
}

static inline void wf_arcnet_write(WirefarmArcnet* chip, unsigned address, uint8_t value) {
  wf_arcnet_write_block(chip, address, &value, 1);
}

static inline void wf_arcnet_read_block(WirefarmArcnet* chip, unsigned address, void* bytes,
                                        size_t count) {
  for (size_t done = 0; done < count;) {
    const size_t size = wfa_begin_block(chip, WFA_READ, address, count - done);
    if (!wfa_exchange(chip, size)) memset(chip->message + 1, 0xFF, size);
    memcpy((uint8_t*)bytes + done, chip->message + 1, size);
    done += size;
  }
}

static inline void wf_arcnet_write_block(WirefarmArcnet* chip, unsigned address, const void* bytes,
                                         size_t count) {
  for (size_t done = 0; done < count;) {
    const size_t size = wfa_begin_block(chip, WFA_WRITE, address, count - done);
    memcpy(chip->request + chip->request_size, (const uint8_t*)bytes + done, size);
    chip->request_size += size;
    done += size;
  }
  if (!chip->batching) wfa_exchange(chip, 0);
}

static inline void wf_arcnet_begin_batch(WirefarmArcnet* chip) { chip->batching = true; }

static inline void wf_arcnet_end_batch(WirefarmArcnet* chip) {
  chip->batching = false;
  wfa_exchange(chip, 0);
}

static inline bool wf_arcnet_interrupt(WirefarmArcnet* chip) {
  return wf_arcnet_wait_interrupt(chip, 0);
}

static inline bool wf_arcnet_wait_interrupt(WirefarmArcnet* chip, int timeout_ms) {
  wfa_exchange(chip, 0);
  const int64_t deadline = wfa_deadline(timeout_ms);
  for (;;) {
    // Once it is active, only what has already arrived can say otherwise.
    const size_t size = wfa_receive(chip, chip->interrupt ? 0 : deadline);
    if (size == 0) return chip->interrupt && !wfa_failed(chip);
    if (!wfa_take_interrupt(chip, size)) wfa_fail(chip, "wrong reply", "nothing was asked");
  }
}

#ifdef __cplusplus
namespace wirefarm {

// Stands in for a `volatile uint8_t&`. It reads when it is converted, so a read for its side effect
// needs a cast to uint8_t, and `auto` holds the register and not its value.
class ArcnetRegister {
 public:
  ArcnetRegister(WirefarmArcnet& chip, unsigned address) : chip_(&chip), address_(address) {}
  ArcnetRegister(const ArcnetRegister&) = default;

  operator uint8_t() const { return wf_arcnet_read(chip_, address_); }

  ArcnetRegister& operator=(unsigned value) {
    wf_arcnet_write(chip_, address_, static_cast<uint8_t>(value));
    return *this;
  }

  // Copies the value, as a store to memory would, even from a register to itself.
  // NOLINTNEXTLINE(bugprone-unhandled-self-assignment)
  ArcnetRegister& operator=(const ArcnetRegister& other) { return *this = other.value(); }

  ArcnetRegister& operator|=(unsigned bits) { return *this = value() | bits; }
  ArcnetRegister& operator&=(unsigned bits) { return *this = value() & bits; }
  ArcnetRegister& operator^=(unsigned bits) { return *this = value() ^ bits; }

 private:
  unsigned value() const { return wf_arcnet_read(chip_, address_); }

  WirefarmArcnet* chip_;
  unsigned address_;
};

// Stands in for a `volatile uint8_t*` to the chip. Registers lie `stride` bytes apart, as when the
// chip's A0 is wired to a higher address line.
class ArcnetPointer {
 public:
  explicit ArcnetPointer(WirefarmArcnet& chip, unsigned stride = 1)
      : chip_(&chip), stride_(stride > 0 ? stride : 1) {}

  ArcnetRegister operator*() const { return {*chip_, offset_ / stride_}; }
  ArcnetRegister operator[](unsigned offset) const { return *(*this + offset); }

  ArcnetPointer operator+(unsigned offset) const {
    ArcnetPointer moved = *this;
    moved.offset_ += offset;
    return moved;
  }

 private:
  WirefarmArcnet* chip_;
  unsigned stride_;
  unsigned offset_ = 0;
};

}  // namespace wirefarm
#endif

#endif
