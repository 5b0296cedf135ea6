#include "devices/arcnet/host_port.hpp"

#include <algorithm>

#include "devices/arcnet/names.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet {
namespace {

// Of one request. More could fill the port's queue and crowd out the reply.
constexpr std::size_t max_edges = 1024;

// A driver that first looks later than this cannot expect to find its command still pending: the
// largest idle ring takes 58 ms to go round.
constexpr Duration longest_status_lag = std::chrono::milliseconds(100);

}  // namespace

void HostPort::hardware_reset() {
  id_check_ = {};
  station_.chip.hardware_reset();
}

// The interrupt is a level (6.2.1), and a newcomer takes it to be inactive.
void HostPort::greet_driver(Segment& segment) {
  signature_.on_new_driver();
  segment.visit(station_, [&] {
    if (context_.has_client(port) && station_.chip.is_interrupting()) send_level(true);
  });
}

void HostPort::serve(const Request& request, const Peer& client, Segment& segment) {
  Chip& chip = station_.chip;
  if (context_.now() >= lag_ends_) chip.status_lag().catch_up();
  std::uint8_t status_left = 0;
  segment.visit(station_, [&] {
    const NodeId id_before = chip.id_on_line();
    context_.send(port, carry_out(request, segment.line_so_far().roster()), {client});
    if (chip.is_online() && chip.id() != id_before) check_id(segment.line_so_far().roster());
    status_left = chip.status();
  });
  if (chip.status_lag().on_hurried(chip.status() & low_byte(~status_left))) {
    lag_ends_ = context_.now() + longest_status_lag;
  }
}

Bytes HostPort::carry_out(const Request& request, const Roster& roster) {
  Bytes reply{message::reply};
  request_ = RequestInHand{};
  for (const Operation& operation : request.operations) carry_out(operation, roster, reply);
  const std::size_t edges = std::exchange(request_, std::nullopt)->edges;
  if (edges > max_edges && (edges - max_edges) % 2 != 0) {
    send_level(station_.chip.is_interrupting());
  }
  return reply;
}

void HostPort::carry_out(const Operation& operation, const Roster& roster, Bytes& reply) {
  Chip& chip = station_.chip;
  switch (operation.kind) {
    case Operation::Kind::read: {
      const Bytes bytes = chip.read(operation.address, operation.count);
      if (operation.address == Register::diagnostics && !bytes.empty() && !chip.is_online()) {
        const Station* twin = roster.twin_of(station_, chip.id());
        id_check_.on_read_off_line(bytes.front(), context_.now(),
                                   twin != nullptr && !twin->made_by_fault);
      }
      return append(reply, bytes);
    }
    case Operation::Kind::write:
      for (const std::uint8_t value : operation.values) chip.write(operation.address, value);
      return;
    case Operation::Kind::reset:
      return hardware_reset();
    case Operation::Kind::wait:
      return signature_.on_stated_wait(std::chrono::microseconds(operation.count));
  }
}

void HostPort::on_wake(const Segment& segment) {
  Chip& chip = station_.chip;
  id_check_.start(chip.id(), context_.now(),
                  segment.is_instant() ? Duration{} : chip.timing().lost_token());
  if (chip.doubts(Part::selection)) id_check_.pass();  // It may have been meant for elsewhere.
  if (!context_.properties().boolean("strict")) return chip.write_signature();
  signature_.start(segment.line_so_far());
}

void HostPort::check_id(const Roster& roster) {
  const NodeId id = station_.chip.id();
  if (roster.twin_of(station_, id) == nullptr) return id_check_.pass();
  if (id_check_.has_passed()) return;
  report(finding::duplicate_id, fmt::format("the node joined as {}, which another node has", id));
}

void HostPort::on_signature_fetched() {
  if (const auto waited = signature_.early_after()) {
    report(finding::early_signature_read,
           fmt::format("the signature was read after {}", format_duration(*waited)));
  }
}

void HostPort::on_disturbance() {
  station_.chip.on_disturbance();
  id_check_.pass();
  signature_.excuse();
}

Duration HostPort::hold_limit(const Segment& segment) const {
  const Values& properties = context_.properties();
  const bool holds = segment.is_instant() || properties.boolean("hold_line");
  return holds && context_.has_client(port) ? properties.duration("hold_limit") : Duration{};
}

void HostPort::report(std::string_view finding, const std::string& detail) {
  if (request_) {
    if (std::ranges::count(request_->findings, finding) > 0) return;
    request_->findings.push_back(finding);
  }
  context_.report(finding, detail);
}

void HostPort::on_interrupt(bool asserted) {
  if (!request_ || ++request_->edges <= max_edges) send_level(asserted);
}

void HostPort::send_level(bool asserted) {
  context_.send(port, Bytes{message::interrupt, bit_if(asserted, 1)}, {});
}

}  // namespace wirefarm::arcnet
