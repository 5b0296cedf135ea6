// Telnet (RFC 854), as both ends of the COM port option (RFC 2217) speak it. No I/O.
#pragma once

#include <bitset>

#include "devices/core/bytes.hpp"

namespace wirefarm {

namespace com_port {

enum Command : std::uint8_t {
  signature,
  set_baud_rate,
  set_data_size,
  set_parity,
  set_stop_size,
  set_control_line,
  notify_line_state,
  modem_state,
  suspend_flow,
  resume_flow,
  set_line_state_mask,
  set_modem_state_mask,
  purge_data,
};

// The server answers each command under its number plus this.
inline constexpr std::uint8_t answer_offset = 100;

enum ModemBit : std::uint8_t { cts = 0x10, dsr = 0x20, ri = 0x40, dcd = 0x80 };

// What a bridge tells the farm. A client may give any text as its signature, so a server that does
// not know these ignores them.
inline constexpr std::string_view shared_data = "wirefarm: shared data";  // See Arrival.
inline constexpr std::string_view next_client = "wirefarm: next client";
inline constexpr std::string_view unsent = "wirefarm: unsent ";  // The answer adds a number.

Bytes big_endian(std::uint32_t number);

}  // namespace com_port

class Telnet {
 public:
  class Listener {
   public:
    virtual void on_data(ByteView bytes) = 0;
    virtual void on_reply(ByteView bytes) = 0;  // For the other end, as they are.

   protected:
    ~Listener() = default;
  };

  enum class Role { server, client };

  // Offers the options that a binary serial line needs.
  void greet();
  void receive(ByteView bytes);

  static Bytes escape(ByteView data);

 protected:
  Telnet(Listener& listener, Role role) : listener_(listener), role_(role) {}
  ~Telnet() = default;

  virtual void on_command(std::uint8_t command, ByteView value) = 0;
  virtual void on_com_port_agreed() {}

  bool has_com_port() const { return com_port_agreed_; }
  void send_command(std::uint8_t command, ByteView value);

 private:
  enum class State { data, command, option, subnegotiation, subnegotiation_command };

  void take_command(std::uint8_t byte);
  void negotiate(std::uint8_t verb, std::uint8_t option);
  void flush_data();

  Listener& listener_;
  Role role_;
  State state_ = State::data;
  std::uint8_t verb_ = 0;
  Bytes data_;
  Bytes subnegotiation_;
  std::bitset<256> ours_;  // The options that are on, or that we have offered.
  std::bitset<256> theirs_;
  bool com_port_agreed_ = false;
};

}  // namespace wirefarm
