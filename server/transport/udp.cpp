#include "server/transport/udp.hpp"

#include <bit>
#include <cstring>
#include <fstream>

#include <boost/asio/io_context.hpp>
#include <boost/asio/ip/udp.hpp>
#include <fmt/core.h>

#include "server/transport/descriptor.hpp"
#include "server/transport/socket.hpp"
#include "server/transport/url.hpp"

namespace wirefarm {
namespace {

using boost::asio::ip::udp;

// Larger datagrams are cut to this, which is still too long for every protocol here.
constexpr std::size_t max_datagram = 9000;

// Asio has no call for IP_PKTINFO, which tells a wildcard socket where it was reached.
struct Message {
  Message(udp::endpoint& peer, std::size_t peer_size, const void* data, std::size_t size)
      : buffer{const_cast<void*>(data), size},
        header{.msg_name = peer.data(),
               .msg_namelen = static_cast<socklen_t>(peer_size),
               .msg_iov = &buffer,
               .msg_iovlen = 1} {}

  void make_room_for_info() {
    header.msg_control = control.data();
    header.msg_controllen = control.size();
  }

  std::optional<in_pktinfo> info() const {
    const cmsghdr* first = CMSG_FIRSTHDR(&header);
    if (first == nullptr || first->cmsg_type != IP_PKTINFO) return std::nullopt;
    in_pktinfo found{};
    std::memcpy(&found, CMSG_DATA(first), sizeof found);
    return found;
  }

  void set_source(const Ipv4& ip) {
    make_room_for_info();
    const cmsghdr first{CMSG_LEN(sizeof(in_pktinfo)), IPPROTO_IP, IP_PKTINFO};
    const in_pktinfo source{.ipi_spec_dst = std::bit_cast<in_addr>(ip)};
    std::memcpy(control.data(), &first, sizeof first);
    std::memcpy(control.data() + CMSG_LEN(0), &source, sizeof source);
  }

  iovec buffer;
  msghdr header;
  alignas(cmsghdr) std::array<char, CMSG_SPACE(sizeof(in_pktinfo))> control{};
};

// Whether some socket is bound to exactly this address, as opposed to the wildcard.
bool is_bound_exactly(const SocketAddress& address) {
  const auto ip = std::bit_cast<std::uint32_t>(address.ipv4().value_or(Ipv4{}));
  const std::string column = fmt::format(": {:08X}:{:04X} ", ip, address.port);
  std::ifstream table("/proc/net/udp");
  for (std::string line; std::getline(table, line);) {
    if (line.find(column) != std::string::npos) return true;
  }
  return false;
}

// Only the host's own addresses can be bound.
bool is_own_address(const SocketAddress& address) {
  if (is_loopback(address)) return true;
  const auto endpoint = to_endpoint<udp::endpoint>({address.ip, 0});
  const Descriptor probe(socket(endpoint.protocol().family(), SOCK_DGRAM | SOCK_CLOEXEC, 0));
  return address.ipv4() != Ipv4{} &&
         bind(probe.get(), endpoint.data(), static_cast<socklen_t>(endpoint.size())) == 0;
}

class UdpTransport final : public Transport {
 public:
  UdpTransport(Loop& loop, const SocketAddress& address, UdpOptions options)
      : loop_(loop), socket_(loop.io()), address_(address), options_(std::move(options)) {}

  void start(TransportListener& listener) override {
    listener_ = &listener;
    await_datagram();
  }

  void stop_listening() override {
    lifetime_.renew();
    waiting_ = false;
    boost::system::error_code ignored;
    socket_.close(ignored);
  }

  void listen() override {
    if (socket_.is_open()) return;
    if (!options_.refusal.empty()) {
      throw Error(Refusal::precondition, "cannot listen on " + url() + ": " + options_.refusal);
    }
    try {
      const auto endpoint = to_endpoint<udp::endpoint>(address_);
      open_for(socket_, endpoint);
      const int on = 1;
      if (is_wildcard())
        setsockopt(socket_.native_handle(), IPPROTO_IP, IP_PKTINFO, &on, sizeof on);
      bind_socket(endpoint);
      address_.port = socket_.local_endpoint().port();
    } catch (const boost::system::system_error& error) {
      stop_listening();
      throw host_error("listen on " + url(), error.code().value());
    }
    await_datagram();
  }

  bool listening() const override { return socket_.is_open(); }
  std::string url() const override { return to_string(Url{Scheme::udp, address_}); }
  SocketAddress address() const override { return address_; }
  bool carries_datagrams() const override { return true; }
  bool connected() const override { return last_sender_.remote.port != 0; }

  bool find_client() override { return true; }  // An answer may name anybody.

  bool send(ByteView bytes, const Peer* to) override {
    const Peer& peer = to != nullptr ? *to : last_sender_;
    if (peer.remote.port == 0 || !socket_.is_open()) return true;
    auto remote = to_endpoint<udp::endpoint>(peer.remote);
    Message message(remote, remote.size(), bytes.data(), bytes.size());
    if (is_wildcard() && peer.local.ipv4()) message.set_source(*peer.local.ipv4());
    return sendmsg(socket_.native_handle(), &message.header, 0) >= 0;
  }

  void pause_input(bool paused) override {
    paused_ = paused;
    await_datagram();
  }

 private:
  bool is_wildcard() const { return address_.ipv4() == Ipv4{}; }

  // SO_REUSEADDR lets a wildcard socket share the port, but it would also let a second module
  // take the same address. So it is set before binding only when a wildcard is what is in the way.
  void bind_socket(const udp::endpoint& endpoint) {
    if (options_.sharing == PortSharing::none) return socket_.bind(endpoint);
    boost::system::error_code error;
    socket_.set_option(udp::socket::reuse_address(options_.sharing == PortSharing::with_all));
    socket_.bind(endpoint, error);
    socket_.set_option(udp::socket::reuse_address(true));
    if (!error) return;
    if (is_bound_exactly(address_)) throw boost::system::system_error(error);
    socket_.bind(endpoint);
  }

  void await_datagram() {
    if (listener_ == nullptr || paused_ || !socket_.is_open()) return;
    if (std::exchange(waiting_, true)) return;
    socket_.async_wait(udp::socket::wait_read, loop_.guard(lifetime_, [this](const auto&) {
      waiting_ = false;
      const Lifetime::Witness alive = lifetime_.witness();
      if (!paused_) receive();
      loop_.settle();  // The answer goes out before anything else is done.
      if (!alive.expired()) await_datagram();
    }));
  }

  void receive() {
    std::array<std::uint8_t, max_datagram> input;
    udp::endpoint remote;
    Message message(remote, remote.capacity(), input.data(), input.size());
    message.make_room_for_info();
    const ssize_t size = recvmsg(socket_.native_handle(), &message.header, 0);
    if (size < 0) return;

    Arrival arrival{ByteView(input).first(size), from_endpoint(remote), address_};
    if (options_.own_host_only && !is_own_address(arrival.remote)) return;
    if (const auto info = message.info()) {
      const auto local = std::bit_cast<Ipv4>(info->ipi_spec_dst);
      arrival.local = SocketAddress::from_ipv4(local, address_.port);
      arrival.broadcast = info->ipi_addr.s_addr != info->ipi_spec_dst.s_addr;
    }
    last_sender_ = {.remote = arrival.remote, .local = arrival.local};
    listener_->on_arrival(arrival);
  }

  Loop& loop_;
  udp::socket socket_;
  SocketAddress address_;
  UdpOptions options_;
  TransportListener* listener_ = nullptr;
  Peer last_sender_;
  Lifetime lifetime_;
  bool paused_ = false;
  bool waiting_ = false;
};

}  // namespace

std::unique_ptr<Transport> make_udp(Loop& loop, const SocketAddress& address,
                                    const UdpOptions& options) {
  return std::make_unique<UdpTransport>(loop, address, options);
}

}  // namespace wirefarm
