#include "devices/webchip/mcu_link.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/webchip/names.hpp"
#include "devices/webchip/payloads.hpp"

namespace wirefarm::webchip {
namespace {

// Datasheet 9.1.
constexpr Duration exchange_limit = std::chrono::milliseconds(500);

}  // namespace

void McuLink::ask(McuPacket request, OnReply on_reply) {
  cancel();
  request.offline = !online;
  const bool silent = context_.fault(fault::silent_mcu) != nullptr;
  if (!silent && !has_firmware()) {
    on_reply(builtin_.answer(request));
    return;
  }
  if (!silent) context_.send(mcu_port, request.to_bytes(), {});
  exchange_ = std::make_unique<Exchange>(Exchange{std::move(request), std::move(on_reply)});
  context_.start_timer(timer::mcu, exchange_limit);
}

void McuLink::configure(const OnConfigured& on_configured) {
  buffer_size_ = max_mcu_buffer;
  size_in_doubt_ = false;
  ask({McuCommand::init}, [this, on_configured](const std::optional<McuPacket>& greeting) {
    present_ = greeting.has_value();
    if (!greeting) return on_configured({});
    adopt_buffer_size(payloads::buffer_size_in(*greeting));
    ask({McuCommand::control}, [this, on_configured](const std::optional<McuPacket>& reply) {
      on_configured(reply ? read_registers(*reply).value_or(Registers{}) : Registers{});
    });
  });
}

void McuLink::cancel() {
  if (exchange_) context_.stop_timer(timer::mcu);
  exchange_.reset();
}

std::optional<Registers> McuLink::receive(const Frame& frame) {
  if (frame.kind == FrameKind::noise) return std::nullopt;
  const auto packet =
      frame.kind == FrameKind::whole ? McuPacket::from_bytes(frame.bytes) : std::nullopt;
  if (!packet || frame.bytes.size() > buffer_size_) {
    if (packet && size_in_doubt_) return std::nullopt;
    context_.report(
        finding::bad_mcu_packet,
        fmt::format("a packet has {} to {} bytes and starts with its size; this one has {}",
                    mcu_header_size, buffer_size_, frame.bytes.size()));
  } else if (exchange_ && payloads::answers(*packet, exchange_->request)) {
    finish(packet);
  } else if (packet->command == McuCommand::control) {
    return read_registers(*packet);
  } else {
    context_.note("mcu_reply_ignored",
                  fmt::format("the chip awaits no such {}", name_of(packet->command)));
  }
  return std::nullopt;
}

void McuLink::on_timeout() {
  context_.note("mcu_timeout",
                fmt::format("{} had no answer in {}", name_of(exchange_->request.command),
                            format_duration(exchange_limit)));
  finish(std::nullopt);
}

bool McuLink::has_firmware() const { return context_.has_client(mcu_port); }

bool McuLink::is_configuring() const {
  return exchange_ && (exchange_->request.command == McuCommand::init ||
                       exchange_->request.command == McuCommand::control);
}

void McuLink::adopt_buffer_size(std::size_t size) {
  buffer_size_ = std::clamp(size, min_mcu_buffer, max_mcu_buffer);
  if (buffer_size_ == size) return;
  context_.report(finding::bad_mcu_packet,
                  fmt::format("the buffer must have {} to {} bytes, not {}", min_mcu_buffer,
                              max_mcu_buffer, size));
}

std::optional<Registers> McuLink::read_registers(const McuPacket& packet) {
  const auto registers = payloads::registers_in(packet);
  if (!registers) context_.report(finding::bad_mcu_packet, "W_CNTL does not hold the registers");
  return registers;
}

// The callback may start the next exchange.
void McuLink::finish(const std::optional<McuPacket>& reply) {
  const OnReply on_reply = std::move(exchange_->on_reply);
  cancel();
  on_reply(reply);
}

}  // namespace wirefarm::webchip
