// A wire joins one transport to one port:
//
//   in:  transport -> backlog -> frames -> journal -> faults -> lane -> the device's own framing ->
//   device out: device -> commit -> journal -> faults -> lane -> transport
//
// Input is framed twice, because faults act on whole frames, and the device then has to make what
// it can of the damaged bytes.
//
// Each client has a session. What it wrote is played out after it has left, and only then does the
// device hear of its leaving. The answers go to nobody.
#pragma once

#include <memory>

#include "devices/core/device.hpp"
#include "server/journal/findings.hpp"
#include "server/transport/transport.hpp"
#include "server/transport/url.hpp"
#include "server/wire/assembler.hpp"
#include "server/wire/backlog.hpp"
#include "server/wire/lane.hpp"
#include "server/wire/turns.hpp"

namespace wirefarm {

class Wire;

// What a wire plugs into.
class WireOwner {
 public:
  virtual Loop& loop() = 0;
  virtual Journal& journal() = 0;
  virtual Device& device() = 0;
  virtual bool keeps_delays() const = 0;
  virtual bool has_strict_line() const = 0;

  // Whether answers for this client are waiting for a commit, and whether too much is.
  virtual bool owes(std::uint64_t session) const = 0;
  virtual bool congested() const = 0;

  // Whether an answer may come later, from a timer or through another device.
  virtual bool may_answer_later() const = 0;

  // Counts what may have left a gateway wrong about the device through no fault of its own.
  virtual void disturb() = 0;
  virtual std::uint32_t disturbances() const = 0;

  // Runs a frame past the faults, which put what is left of it on the wire with Wire::carry().
  virtual void tamper(Wire& wire, Parcel parcel) = 0;

  virtual void on_frame_sent(Wire& wire, const Waybill& waybill, ByteView bytes) = 0;
  virtual void on_frame_start(Wire& wire, Duration time) = 0;
  virtual void on_frame(Wire& wire, const Waybill& waybill, ByteView bytes) = 0;
  virtual void on_clients_changed(Wire& wire, bool newcomer) = 0;
  virtual void on_lines(Wire& wire, const GatewayLines& lines) = 0;
  virtual void on_wrong_line(Wire& wire, std::string detail) = 0;

 protected:
  ~WireOwner() = default;
};

// Why a wire is there, and where it leads.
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

class Wire final : TransportListener, Lane::Receiver, Assembler::Receiver, Deferred {
 public:
  Wire(WireOwner& owner, WireSpec spec, SharedPlace place, std::unique_ptr<Transport> transport);
  ~Wire() override;

  void start() { transport_->start(*this); }

  const WireSpec& spec() const { return spec_; }
  const SharedPlace& place() const { return place_; }
  void set_place(SharedPlace place) { place_ = std::move(place); }
  Transport& transport() const { return *transport_; }
  const std::string& problem() const { return problem_; }
  std::uint64_t dropped_bytes() const { return dropped_bytes_; }

  // Names the present client, so that an answer cannot reach the next one.
  std::uint64_t session() const { return session_; }
  bool is_past_session(std::uint64_t session) const;
  bool has_had_client() const { return attended_.has_value(); }

  // As far as the device has been told.
  bool has_client() const;

  // Whether input from a client that has left is still on its way.
  bool is_playing_out() const;

  // Moves to another address, and keeps its session.
  void move_to(const Url& url, std::unique_ptr<Transport> transport);

  // Opens or closes the address. If it cannot be opened, problem() says why.
  void set_listening(bool listening);

  // Bytes from the bus that the device is on.
  void overhear(const Frame& frame, bool disturbed, std::uint64_t cause);

  // For a bus, while the transport is handing it a frame.
  std::uint64_t cause_being_sent() const;

  // Only for a wire whose transport has a client: what is sent while nobody listens is lost, and
  // must not turn up when somebody does. wrap() puts a message in the form that this transport
  // carries.
  void wrap(Parcel& parcel) const;
  void send(Parcel parcel);

  // Takes what the faults left of one frame, in either direction.
  void carry(std::span<Parcel> parcels);
  bool is_reordering(Direction direction) const;
  void let_go(const void* fault);

  bool carries_lines() const {
    return spec_.role == WireSpec::Role::link || spec_.url.scheme == Scheme::rfc2217;
  }
  void set_flow(const DeviceLines& lines, bool output_held);

  // Cannot wait for set_flow(): the rest of a burst would reach the device first.
  void drop_cts();

  void jam(Time until);

  // Counts and journals bytes that will never arrive.
  void lose(Direction direction, std::size_t bytes, std::string_view why);

  // Output for a client that has left. The journal has its frames, so it is told only once.
  void lose_unheard(std::size_t bytes);

  // The client may be sent something that it could take for an answer.
  void expect_stray();

  void hang_up(Transport::HangUp manner);

  // Closes the transport for good. What its client wrote is still played out.
  void retire();

  // Loses what is on the line, in both directions.
  void clear(std::string_view why);

  // Loses the input that has not reached the line, the kernel's included.
  void discard_backlog(std::string_view why);

  // Forgets the conversation so far.
  void start_over();

  // Looks again at whether to pause the input, or to close after the client's end of input.
  void on_progress() override;

 private:
  struct Traffic;

  Traffic& traffic();
  bool is_congested() const;
  void take_in(const Backlog::Input& input, ByteView bytes);
  void frame_input(Waybill waybill, ByteView bytes);
  void admit(Waybill waybill, ByteView bytes);
  void judge_turn(Parcel& request);
  Turns& turns_of(std::uint64_t session);
  void end_input();
  void finish_departure();
  void discard_input(const std::function<bool(const Peer&)>& is_lost, std::string_view why);
  void discard_output(std::string_view why);
  std::optional<LineSettings> check_line(const ClientLine& client,
                                         const std::optional<LineSettings>& line);
  void follow_cts();
  Duration lag_of(const Waybill& waybill) const;
  Duration input_byte_time(const Peer& sender) const;
  bool is_one_frame_a_datagram() const;
  void close_when_idle();

  void on_arrival(const Arrival& arrival) override;
  void on_connect(const SocketAddress& remote) override;
  void on_disconnect() override;
  void on_end_of_input() override;
  void on_lines(const GatewayLines& lines) override;
  void on_purge(Direction direction) override;
  void on_lost(Direction direction, std::size_t bytes, std::string_view why) override;
  void on_datagrams_lost(std::size_t count) override;
  void on_parcel_start(Lane& lane, const Parcel& parcel) override;
  void on_parcel(Lane& lane, const Parcel& parcel, ByteView bytes) override;
  const Protocol& protocol() const override { return owner_.device().protocol(spec_.port); }
  void on_piece(Assembler& assembler, const Waybill& waybill, ByteView bytes) override;
  void settle() override;

  WireOwner& owner_;
  WireSpec spec_;
  SharedPlace place_;
  std::unique_ptr<Transport> transport_;
  std::unique_ptr<Traffic> traffic_;  // Made on first use: most of a large fleet is idle.
  std::string problem_;
  std::uint64_t session_;
  std::uint64_t dropped_bytes_ = 0;
  std::optional<GatewayLines> lines_;  // The client's.
  std::optional<bool> attended_;       // Whether the device thinks that there is a client.
  bool connected_ = false;
  bool clear_to_send_ = true;
};

}  // namespace wirefarm
