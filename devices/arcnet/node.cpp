#include "devices/arcnet/node.hpp"

#include "devices/arcnet/names.hpp"
#include "devices/arcnet/properties.hpp"
#include "devices/arcnet/protocols.hpp"
#include "devices/core/named.hpp"

namespace wirefarm::arcnet {
namespace {

constexpr MemoryId ram_memory = 0;
constexpr TimerId cable_timer = 0;
constexpr TimerId driver_timer = 1;
constexpr TimerId host_timer = 2;

}  // namespace

Node::OwnCable::OwnCable(Context& context) : segment(context, cable_timer, statistics) {}

Node::Node(Context& context)
    : context_(context),
      station_(*this),
      driver_(station_.chip, *this, context, driver_timer),
      host_(station_, context, host_timer) {}

const Protocol& Node::protocol(PortId port) const {
  return port == host_port ? host_protocol : packets_protocol;
}

// The cable settles after this event, so a node that joins a bus in it never runs alone.
void Node::on_power_on() {
  start(context_.has_endpoint(host_port));
  unplug();
}

void Node::start(bool hosted) {
  driver_.give_up();
  host_.hardware_reset();
  hosted_ = hosted;
  if (hosted) return;
  const Values& properties = context_.properties();
  driver_.start(low_byte(properties.integer("node_id")), timing_in(properties));
  follow_application();
}

void Node::follow_application() {
  application_ = find_name(applications(), context_.properties().text("application"));
  driver_.set_receiving(application_->receives);
  driver_.set_watching_reconfigurations(context_.has_client(packets_port));
}

void Node::plug_into(Segment& segment, bool announced) {
  if (segment_ == &segment) return;
  if (segment_ != nullptr) segment_->detach(station_);
  if (own_cable_ != nullptr) context_.stop_timer(cable_timer);
  own_cable_.reset();
  segment_ = &segment;
  segment.attach(station_, announced);
}

void Node::unplug() {
  auto cable = std::make_unique<OwnCable>(context_);
  plug_into(cable->segment, false);
  own_cable_ = std::move(cable);
}

void Node::on_frame(PortId port, const Frame& frame) {
  if (frame.kind == FrameKind::noise) return;  // A spare END, or the rest of an oversized message.
  if (frame.kind != FrameKind::whole) {
    return refuse(port, frame.from, {0, "the SLIP message is damaged, cut short or too long"});
  }
  port == host_port ? serve_request(frame) : serve_send(frame);
}

void Node::serve_request(const Frame& frame) {
  const Request request = parse_request(frame.bytes);
  if (request.malformed) return refuse(host_port, frame.from, *request.malformed);
  if (!hosted_) visit([&] { start(true); });
  host_.serve(request, frame.from, *segment_);
}

void Node::serve_send(const Frame& frame) {
  if (const auto malformed = check_send(frame.bytes)) {
    return refuse(packets_port, frame.from, *malformed);
  }
  const ByteView data = frame.bytes.subspan(2);
  if (!is_legal_size(data.size())) {
    context_.report(finding::illegal_length, fmt::format("a send of {} bytes", data.size()));
  }
  if (hosted_) return on_result({frame.from}, Result::not_sent);
  send(frame.bytes[1], data, {frame.from});
}

void Node::refuse(PortId port, const Peer& client, const Malformed& malformed) {
  context_.report(finding::malformed_message,
                  fmt::format("at offset {}, {}", malformed.offset, malformed.reason));
  context_.send(port, malformed.reply(), {client});
}

void Node::send(NodeId destination, ByteView data, const Driver::Sender& sender) {
  visit([&] { driver_.send(destination, data, sender); });
  if (!segment_->is_instant() || segment_->line().is_held()) return;
  segment_->line().show(station_);
  driver_.give_up_unless_token_came();
}

void Node::on_action(std::string_view /*action*/, const Values& arguments) {
  const NodeId destination = low_byte(arguments.integer("to"));
  const Bytes data = arguments.bytes("data");
  if (!is_legal_size(data.size())) {
    throw Error(Refusal::invalid, fmt::format("{}, not {}", length_rule, data.size()), "data");
  }
  if (hosted_) return inject(destination, data);
  if (!driver_.has_room()) throw Error(Refusal::exhausted, "the node's queue of packets is full");
  send(destination, data, {.journalled = true});
}

// The registers and the RAM are the user's driver's, so this packet goes round them.
void Node::inject(NodeId destination, const Bytes& data) {
  if (!station_.chip.is_online()) {
    throw Error(Refusal::precondition, "the node's driver has not set a node ID and TXEN");
  }
  if (station_.injected) throw Error(Refusal::exhausted, "the last packet still awaits the token");
  visit([&] { station_.injected = Packet{station_.chip.id(), destination, data}; });
}

void Node::on_timer(TimerId timer) {
  if (timer == cable_timer) segment_->on_timer();
  if (timer == driver_timer) visit([&] { driver_.on_timer(); });
  if (timer == host_timer) host_.on_timer(segment_->line());
}

// Nothing on the `packets` port depends on what went before.
void Node::on_disturbance() {
  if (hosted_) host_.on_disturbance();
}

void Node::on_properties_changed(const Values& before) {
  if (hosted_) return segment_->adjust(station_, [] {});  // The line may have to wait no longer.
  const Values& now = context_.properties();
  const bool restart =
      now.get("node_id") != before.get("node_id") || timing_in(now) != timing_in(before);
  segment_->adjust(station_, [&] { restart ? start(false) : follow_application(); });
}

// A packet that was being refused may have a new destination.
void Node::on_memory_changed(MemoryId /*memory*/) {
  visit([] {});
}

void Node::on_clients_changed(PortId port) {
  if (port == host_port && context_.has_endpoint(host_port) != hosted_) {
    visit([&] { start(!hosted_); });
  } else if (!hosted_) {
    visit([&] { follow_application(); });
  } else if (port == host_port) {
    host_.greet_driver(*segment_);
  }
}

void Node::refresh() {
  if (segment_ == nullptr) return;
  segment_->line();
  context_.set("active_id", std::int64_t{station_.chip.id()});
  context_.set("next_id", std::int64_t{station_.chip.next_id()});
  context_.set("status", std::int64_t{station_.chip.status()});
  context_.set("packets_sent", station_.packets_sent);
  context_.set("packets_received", station_.packets_received);
  context_.set("last_received", to_hex(last_received_));
}

void Node::on_fault(std::string_view name, const Values& /*parameters*/) { impair(name, true); }

// Another fault of the same kind may still hold.
void Node::on_fault_end(std::string_view name) { impair(name, suffers(name)); }

void Node::impair(std::string_view fault, bool impaired) {
  visit([&] { (fault == fault::deaf ? station_.deaf : station_.mute) = impaired; });
}

Bytes Node::load(std::size_t address, std::size_t size) const {
  return context_.read(ram_memory, address, size);
}

void Node::store(std::size_t address, ByteView bytes) {
  context_.write(ram_memory, address, bytes);
}

void Node::on_interrupt(bool asserted) {
  if (hosted_) return host_.on_interrupt(asserted);
  if (asserted) driver_.on_interrupt();
}

// The built-in driver never reads the signature.
void Node::on_wake() { hosted_ ? host_.on_wake(*segment_) : station_.chip.write_signature(); }

bool Node::is_revision_b() const { return context_.properties().text("revision") == "b"; }

void Node::on_packet(const Packet& packet) {
  last_received_ = packet.addressed();
  if (context_.has_client(packets_port)) {
    Bytes bytes{message::received};
    append(bytes, last_received_);
    context_.send(packets_port, bytes, {});
  }
  if (application_->answer == nullptr) return;
  const auto answer = application_->answer(packet, context_.properties());
  if (!answer) return;
  if (driver_.has_room()) return driver_.send(answer->destination, answer->data, {});
  context_.note("answer_dropped", "the queue of packets is full");
}

void Node::on_result(const Driver::Sender& sender, Result result) {
  if (sender.journalled) context_.note("sent", std::string(result_name(result)));
  if (sender.client) {
    context_.send(packets_port, Bytes{message::result, static_cast<std::uint8_t>(result)},
                  {sender.client});
  }
}

void Node::on_reconfiguration() { context_.send(packets_port, Bytes{message::reconfigured}, {}); }

}  // namespace wirefarm::arcnet
