// A wire joins one transport to one port, with a line each way. Its owner decides what becomes of
// the frames.
//
// Each client has a session. What it wrote is played out after it has left, and only then does the
// device hear of its leaving.
#pragma once

#include <memory>

#include "server/journal/journal.hpp"
#include "server/transport/url.hpp"
#include "server/wire/inbound.hpp"

namespace wirefarm {

class Wire;

// What a wire plugs into.
class WireOwner {
 public:
  virtual const Protocol& protocol(PortId port) const = 0;
  virtual std::optional<LineSettings> line(PortId port) const = 0;
  virtual bool keeps_delays() const = 0;
  virtual bool has_strict_line() const = 0;

  // Whether hardware is behind the port. That lives in real time, and takes any line settings. The
  // second is whether it may have bytes before their frame has ended.
  virtual bool is_real() const = 0;
  virtual bool may_cut_through() const = 0;

  // Whether answers for this client are waiting for a commit, and whether too much is.
  virtual bool owes(std::uint64_t session) const = 0;
  virtual bool is_congested() const = 0;
  virtual void expect_input() const = 0;  // A hint, for the cache's sake.

  // Whether an answer may come later, from a timer or through another device.
  virtual bool may_answer_later() const = 0;

  // Counts what may have left a gateway wrong about the device through no fault of its own.
  virtual void disturb() = 0;
  virtual std::uint32_t disturbances() const = 0;

  virtual void on_frame_cut(Wire& wire, Chunk& frame) = 0;
  virtual void on_frame_start(Wire& wire, Duration time) = 0;
  virtual void on_frame_arrived(Wire& wire, const ChunkInfo& info, ByteView bytes) = 0;
  virtual void on_output_crossed(Wire& wire, const Chunk& chunk, ByteView bytes) = 0;
  virtual void on_output_ended(Wire& wire) = 0;

  virtual void on_clients_changed(Wire& wire, bool newcomer) = 0;
  virtual void on_lines(Wire& wire, const GatewayLines& lines) = 0;
  virtual void on_wrong_line(Wire& wire, std::string detail) = 0;

 protected:
  ~WireOwner() = default;
};

// Why a wire is there, and where it leads. The wire itself goes by its transport's traits.
struct WireSpec {
  enum class Role {
    endpoint,    // The user asked for it.
    lan_socket,  // A module's own address on a lan bus.
    broadcast,   // A lan bus's broadcast address.
    bus_tap,     // To the bus that carries the port.
    link,        // To another device. The URL's name is the other end.
  };

  PortId port = 0;
  Url url;
  Role role = Role::endpoint;

  bool operator==(const WireSpec&) const = default;
};

class Wire final : TransportListener, Inbound::Listener, Lane::Receiver {
 public:
  Wire(Loop& loop, Journal& journal, WireOwner& owner, WireSpec spec, SharedPlace place,
       std::unique_ptr<Transport> transport);
  ~Wire();

  void start() { transport_->start(*this); }

  const WireSpec& spec() const { return spec_; }
  const SharedPlace& place() const { return place_; }
  void set_place(SharedPlace place) { place_ = std::move(place); }
  Transport& transport() const { return *transport_; }
  const Transport::Traits& traits() const { return traits_; }
  std::string problem() const { return problem_ ? *problem_ : ""; }
  std::uint64_t dropped_bytes() const { return dropped_bytes_; }

  // Names the present client, so that an answer cannot reach the next one.
  std::uint64_t session() const { return session_; }
  bool is_past_session(std::uint64_t session) const;
  bool has_had_client() const { return attended_.has_value(); }
  bool has_client() const;  // As far as the device has been told.
  bool is_playing_out() const;
  bool has_input() const;  // That has been read, and has yet to arrive.
  bool is_output_behind() const;
  ClientLine sender_line() const;  // That of the latest input.

  // Moves to another address, and keeps its session.
  void move_to(const Url& url, std::unique_ptr<Transport> transport);

  // Opens or closes the address. If it cannot be opened, problem() says why.
  void set_listening(bool listening);

  // Bytes from the bus that the device is on.
  void overhear(const Frame& frame, bool disturbed, std::uint64_t cause);

  // Puts what the faults left of one frame on the line, in either direction.
  void carry(std::span<Chunk> chunks) override;
  bool is_reordering(Direction direction) const;
  void let_go(const void* fault);

  void set_flow(const DeviceLines& lines, bool output_held, bool input_held);

  // These cannot wait for set_flow(): the rest of a burst would come first.
  void drop_cts();
  void hold_input();

  void jam(Time until);
  void end_turn();  // See Assembler.

  // Counts and journals bytes that will never arrive. Of those for a client that has left the
  // journal has the frames, so it is told only once.
  void lose(Direction direction, std::size_t bytes, std::string_view why);
  void lose_unheard(std::size_t bytes);

  // The client may be sent something that it could take for an answer.
  void expect_stray();

  void hang_up(Transport::HangUp manner);

  // Takes no more output, and tells its owner when the last has crossed the line.
  void end_output();
  bool is_ending_output() const { return ending_output_; }

  void follow_port(PortId port) { spec_.port = port; }

  // Closes the transport for good. What its client wrote is still played out.
  void retire();

  // Loses what is on the line both ways; and all input, the kernel's included.
  void clear(std::string_view why);
  void discard_backlog(std::string_view why);

  // Forgets the conversation so far.
  void start_over();

  // Looks again at whether to pause the input, or to close after the client's end of input.
  void on_progress() override;

 private:
  struct Traffic;

  Traffic& traffic();
  void finish_departure();
  void discard_input(const Inbound::Senders& is_lost, std::string_view why);
  void discard_output(std::string_view why);
  void garble_if_wrong(Chunk& chunk, bool inbound);
  std::optional<LineSettings> check_line(const ClientLine& client,
                                         const std::optional<LineSettings>& line);
  void follow_cts();
  Duration input_byte_time(const Peer& sender) const;
  void close_when_idle();
  void limit_closing_wait();

  // TransportListener
  void on_arrival(const Arrival& arrival) override;
  void on_connect(const SocketAddress& remote) override;
  void on_disconnect() override;
  void on_end_of_input() override;
  void on_lines(const GatewayLines& lines) override;
  void on_purge(Direction direction) override;
  std::size_t unsent() const override;
  void on_lost(Direction direction, std::size_t bytes, std::string_view why) override;
  void on_datagrams_lost(std::size_t count) override;

  // Inbound::Listener, and the outbound lane's receiver
  const Protocol& protocol() const override { return owner_.protocol(spec_.port); }
  Duration byte_time() const override;
  bool is_congested() const override { return owner_.is_congested(); }
  bool is_real() const override { return owner_.is_real(); }
  bool may_cut_through() const override { return owner_.may_cut_through(); }
  void on_frame_cut(Chunk& frame, bool follows_another) override;
  void on_frame_start(Duration time) override { owner_.on_frame_start(*this, time); }
  void on_crossed(const Chunk& chunk) override;
  void on_frame_arrived(const ChunkInfo& info, ByteView bytes) override {
    owner_.on_frame_arrived(*this, info, bytes);
  }
  void on_chunk(const Chunk& chunk, ByteView bytes) override;

  Loop& loop_;
  Journal& journal_;
  WireOwner& owner_;
  SharedPlace place_;
  std::unique_ptr<Transport> transport_;
  std::unique_ptr<Traffic> traffic_;  // Made on first use: most of a large fleet is idle.
  std::uint64_t session_;
  Transport::Traits traits_;
  std::optional<GatewayLines> lines_;  // The client's.
  std::optional<bool> attended_;       // Whether the device thinks that there is a client.
  bool connected_ = false;
  bool clear_to_send_ = true;
  bool input_held_ = false;  // The device is busy.
  bool ending_output_ = false;
  WireSpec spec_;
  std::unique_ptr<const std::string> problem_;  // Few have one.
  std::uint64_t dropped_bytes_ = 0;
};

}  // namespace wirefarm
