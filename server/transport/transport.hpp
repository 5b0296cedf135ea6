// A transport is the host's side of one endpoint: it moves bytes and knows nothing of devices.
#pragma once

#include <string>

#include "devices/core/address.hpp"
#include "devices/core/protocol.hpp"

namespace wirefarm {

// What one read brought.
struct Arrival {
  ByteView bytes;
  SocketAddress remote;
  SocketAddress local;
  bool broadcast = false;

  // It was fetched all at once, whether input was paused or not, so it may be large.
  bool in_bulk = false;

  // Its sender has left, and the next client's first write is at its end. A PTY cannot say where.
  bool shared_with_next = false;
};

// The most that Transport::fetch_input() takes from one client. Linux buffers less for a socket.
inline constexpr std::size_t max_fetch = std::size_t{12} << 20;

// The client's serial settings, as far as the transport can see them and the client has set them.
struct ClientLine {
  std::optional<std::uint32_t> baud;
  std::optional<std::uint8_t> data_bits;
  std::optional<Parity> parity;
  std::optional<std::uint8_t> stop_bits;
  bool hardware_flow = false;

  bool operator==(const ClientLine&) const = default;

  // With those of `usual` wherever it has none.
  LineSettings over(const LineSettings& usual) const {
    return {baud.value_or(usual.baud), data_bits.value_or(usual.data_bits),
            parity.value_or(usual.parity), stop_bits.value_or(usual.stop_bits), hardware_flow};
  }
};

class TransportListener {
 public:
  virtual void on_arrival(const Arrival& arrival) = 0;
  virtual void on_connect(const SocketAddress& remote) = 0;
  virtual void on_disconnect() = 0;

  // The client has no more to send, but may still be waiting for answers.
  virtual void on_end_of_input() = 0;

  // The client moved its modem lines, or changed its flow control.
  virtual void on_lines(const GatewayLines& /*lines*/) {}

  // The client asked for what is queued in one direction to be thrown away.
  virtual void on_purge(Direction /*direction*/) {}

  // How many of its clients' bytes a real port would still have to send.
  virtual std::size_t unsent() const { return 0; }

  virtual void on_lost(Direction /*direction*/, std::size_t /*bytes*/, std::string_view /*why*/) {}

  // The kernel had no room for these, and does not say how long they were.
  virtual void on_datagrams_lost(std::size_t /*count*/) {}

 protected:
  ~TransportListener() = default;
};

class Transport {
 public:
  struct Traits {
    bool datagrams = false;
    bool modem_lines = false;
    bool internal =
        false;  // The far end is a device or bus, so input has had its time on the line.
    bool keeps_time = false;       // The far end gives output its time.
    bool always_attended = false;  // It counts as having a client even while it is unplugged.
  };

  virtual ~Transport() = default;

  virtual Traits traits() const { return {}; }

  // A new transport has no address until listen(), and takes no input until start().
  virtual void start(TransportListener& listener) = 0;

  // A client that is already attached stays when the address is given up.
  virtual void stop_listening() = 0;
  virtual void listen() = 0;  // Throws Error.
  virtual bool listening() const = 0;

  virtual std::string url() const = 0;
  virtual SocketAddress address() const { return {}; }
  bool carries_datagrams() const { return traits().datagrams; }
  virtual bool connected() const = 0;

  // As connected(), but also sees a client that the loop has not yet heard of: to that client,
  // open() or connect() has already returned.
  virtual bool find_client() { return connected(); }

  // Never blocks. Output with no client is discarded. Returns false if the client is there but
  // too far behind. Only datagrams use `to`, and go to the last sender without it.
  virtual bool send(ByteView bytes, const Peer* to) = 0;
  virtual std::size_t discard_output() { return 0; }        // Returns how many bytes.
  virtual std::size_t waiting_output() const { return 0; }  // For which the kernel has no room.

  // While paused, input waits in the kernel, which in the end holds up the sender.
  virtual void pause_input(bool paused) = 0;

  // Hands the listener, in bulk, all the input that waits in the kernel.
  virtual void fetch_input() {}

  // Forgets what earlier clients have left in the kernel.
  virtual void start_over() {}

  virtual ClientLine client_line() const { return {}; }

  // Tells a transport that carries modem lines how the device's side stands.
  virtual void describe_device(const std::optional<LineSettings>& /*line*/,
                               const DeviceLines& /*lines*/) {}

  enum class HangUp { after_output, at_once, with_reset };
  virtual void hang_up(HangUp /*manner*/) {}
};

}  // namespace wirefarm
