#include "server/upstream/connection.hpp"

#include <array>

#include <sys/socket.h>

#include "server/transport/com_port_client.hpp"
#include "server/transport/stream.hpp"

namespace wirefarm {
namespace {

struct Parties {
  Loop& loop;
  Descriptor socket;
  Connection::Owner& owner;
  Connection::Receiver& receiver;
};

class StreamConnection : protected Parties, public Connection, Stream::Owner {
 public:
  explicit StreamConnection(Parties parties)
      : Parties(std::move(parties)), stream_(loop, socket.get(), *this, false) {}

  bool send(ByteView bytes) override { return stream_.write(bytes, max_unsent); }
  std::size_t unsent() const override { return stream_.unsent(); }
  void pause(bool paused) override { stream_.pause(paused); }

 protected:
  Stream stream_;

 private:
  void on_read(ByteView bytes) override { receiver.on_bytes(bytes); }
  void on_broken() override { owner.on_closed(); }
  void on_flushed() override { receiver.on_flushed(); }
};

class ComPortConnection final : public StreamConnection, ComPortClient::Listener {
 public:
  explicit ComPortConnection(Parties parties) : StreamConnection(std::move(parties)) {
    port_.greet();
    port_.ask_for_state();
  }

  bool send(ByteView bytes) override { return StreamConnection::send(Telnet::escape(bytes)); }
  void set_line(const ClientLine& line) override { port_.set_line(line); }
  void set_lines(const GatewayLines& lines) override { port_.set_lines(lines); }

 private:
  void on_read(ByteView bytes) override { port_.receive(bytes); }
  void on_data(ByteView bytes) override { receiver.on_bytes(bytes); }
  void on_line(const LineSettings& line) override { receiver.on_line(line); }
  void on_device_lines(const DeviceLines& lines) override { receiver.on_device_lines(lines); }

  // A command has room that data cannot take. Without it, the two ends would disagree for good.
  void on_reply(ByteView bytes) override {
    if (!stream_.write(bytes, 2 * max_unsent)) shutdown(socket.get(), SHUT_RDWR);
  }

  ComPortClient port_{*this};
};

// Nothing holds up a sender of datagrams, so it does not pause.
class DatagramConnection final : Parties, public Connection, Poller::Watch {
 public:
  explicit DatagramConnection(Parties parties)
      : Parties(std::move(parties)), Watch(loop, socket.get()) {
    constexpr int room_for_bursts = 1 << 20;
    setsockopt(descriptor(), SOL_SOCKET, SO_RCVBUF, &room_for_bursts, sizeof room_for_bursts);
    want(true, false);
  }

  // The first try may fail only to tell of an earlier datagram's refusal.
  bool send(ByteView bytes) override {
    for (int tries = 0; tries < 2; ++tries) {
      if (::send(descriptor(), bytes.data(), bytes.size(), 0) >= 0) return true;
    }
    return false;
  }

 private:
  void on_readable() override {
    std::array<std::uint8_t, 65536> input;
    const ssize_t size = recv(descriptor(), input.data(), input.size(), 0);
    if (size >= 0) {
      owner.on_heard();
      receiver.on_bytes(ByteView(input).first(size));
    } else if (errno != EAGAIN && errno != EINTR) {
      owner.on_refused(errno);
    }
  }
};

}  // namespace

std::unique_ptr<Connection> make_connection(Loop& loop, const UpstreamAddress& address,
                                            Descriptor socket, Connection::Owner& owner,
                                            Connection::Receiver& receiver) {
  Parties parties{loop, std::move(socket), owner, receiver};
  if (address.has_serial_line()) return std::make_unique<ComPortConnection>(std::move(parties));
  if (address.scheme == Scheme::udp)
    return std::make_unique<DatagramConnection>(std::move(parties));
  return std::make_unique<StreamConnection>(std::move(parties));
}

}  // namespace wirefarm
