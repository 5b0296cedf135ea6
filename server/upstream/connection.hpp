#pragma once

#include "server/loop/loop.hpp"
#include "server/transport/descriptor.hpp"
#include "server/transport/transport.hpp"
#include "server/upstream/address.hpp"

namespace wirefarm {

// An open socket that leads to hardware. Nothing here blocks.
class Connection {
 public:
  // What the hardware does.
  class Receiver {
   public:
    virtual void on_bytes(ByteView bytes) = 0;  // One read, or one datagram.
    virtual void on_line(const LineSettings& line) = 0;
    virtual void on_device_lines(const DeviceLines& lines) = 0;
    virtual void on_flushed() = 0;

   protected:
    ~Receiver() = default;
  };

  class Owner {
   public:
    virtual void on_closed() = 0;  // It may destroy the connection.

    // For datagrams: the far host refused one, or has sent one. The socket stays good.
    virtual void on_refused(int cause) = 0;
    virtual void on_heard() = 0;

   protected:
    ~Owner() = default;
  };

  static constexpr std::size_t max_unsent = std::size_t{1} << 20;

  virtual ~Connection() = default;

  virtual bool send(ByteView bytes) = 0;  // Returns false if they are lost.
  virtual std::size_t unsent() const { return 0; }
  virtual void pause(bool /*paused*/) {}

  // Only a serial line has these.
  virtual void set_line(const ClientLine& /*line*/) {}
  virtual void set_lines(const GatewayLines& /*lines*/) {}
};

// Throws Error.
std::unique_ptr<Connection> make_connection(Loop& loop, const UpstreamAddress& address,
                                            Descriptor socket, Connection::Owner& owner,
                                            Connection::Receiver& receiver);

}  // namespace wirefarm
