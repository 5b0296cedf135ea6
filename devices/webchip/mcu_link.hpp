// The chip's side of MCUnet: one exchange at a time, with firmware on the `mcu` port or else with
// the built-in MCU (datasheet 9).
#pragma once

#include <functional>
#include <memory>

#include "devices/webchip/builtin_mcu.hpp"
#include "devices/webchip/registers.hpp"

namespace wirefarm::webchip {

class McuLink {
 public:
  // Gets nothing if the MCU took too long. It may be called before ask() returns.
  using OnReply = std::function<void(const std::optional<McuPacket>& reply)>;
  using OnConfigured = std::function<void(const Registers& registers)>;

  explicit McuLink(Context& context) : context_(context), builtin_(context) {}

  // Both replace an exchange that is under way, and its callback is never called.
  void ask(McuPacket request, OnReply on_reply);
  void configure(const OnConfigured& on_configured);
  void cancel();

  // Returns the registers if the frame is not a reply, but firmware writing them unasked.
  std::optional<Registers> receive(const Frame& frame);
  void on_timeout();
  void on_disturbance() { size_in_doubt_ = true; }

  bool has_firmware() const;
  bool is_configuring() const;
  bool is_present() const { return present_; }  // Whether an MCU answered W_INIT.
  std::size_t data_size() const { return buffer_size_ - mcu_header_size; }
  BuiltinMcu& builtin() { return builtin_; }

  bool online = false;  // Whether a gateway is connected.

 private:
  struct Exchange {
    McuPacket request;
    OnReply on_reply;
  };

  void adopt_buffer_size(std::size_t size);
  std::optional<Registers> read_registers(const McuPacket& packet);
  void finish(const std::optional<McuPacket>& reply);

  Context& context_;
  BuiltinMcu builtin_;
  std::unique_ptr<Exchange> exchange_;
  std::size_t buffer_size_ = max_mcu_buffer;
  bool present_ = false;
  bool size_in_doubt_ = false;  // The MCU may have given another size than the chip heard.
};

}  // namespace wirefarm::webchip
