// The COM20019I. It keeps no time: the host calls one side of it and the line calls the other.
// chip.cpp has the registers, chip_commands.cpp the commands, and chip_line.cpp the line's side.
#pragma once

#include <optional>
#include <utility>

#include "devices/arcnet/channel.hpp"
#include "devices/arcnet/doubts.hpp"
#include "devices/arcnet/ram.hpp"
#include "devices/arcnet/status_lag.hpp"
#include "devices/arcnet/timing.hpp"

namespace wirefarm::arcnet {

class Chip final : public Registers {
 public:
  explicit Chip(Board& board) : board_(board), ram_(board) {}

  std::uint8_t read(Register address) override;
  Bytes read(Register address, std::size_t count) override;
  void write(Register address, std::uint8_t value) override;
  void hardware_reset() override;

  // What a value in the Command register means, or nothing if it is undefined.
  static std::optional<std::string_view> command_name(std::uint8_t code);

  void write_signature();
  bool signature_needs_idle_line() const { return !has(settings_.setup_2, setup_2::nosync); }

  // The driver may be wrong about the chip through no fault of its own.
  void on_disturbance();
  bool doubts(Part part) const { return doubts_.has(part); }
  bool doubts_timing() const;

  StatusLag& status_lag() { return core_.lag; }

  // These look without clearing anything.
  std::uint8_t status() const;
  bool is_interrupting() const { return interrupt_; }
  NodeId next_id() const { return core_.next_id; }
  NodeId tentative_id() const { return settings_.tentative_id; }
  NodeId id() const;  // Zero while the core sleeps or is held in reset.
  bool is_online() const;
  NodeId id_on_line() const { return is_online() ? id() : 0; }
  Timing timing() const;

  // Whether it has come on line, or changed its ID there, since this was last asked.
  bool take_restart() { return std::exchange(restarted_, false); }

  // The token and reconfiguration. `bits` are diagnostic bits that cannot interrupt.
  void observe(std::uint8_t bits) { core_.diagnostics |= bits; }
  void on_idle_line();
  bool would_interrupt_on_idle_line() const;
  void on_successor(NodeId id);
  void on_token();
  bool is_cancelling() const;

  // Transmitting. A packet whose COUNT is illegal comes without data.
  std::optional<NodeId> destination() const;
  void on_naks(std::uint64_t count);
  bool has_excessive_naks() const { return has(core_.diagnostics, diagnostic::excnak); }
  Packet fetch_packet();
  void on_transmitted(bool acknowledged);

  // Receiving.
  bool has_free_buffer() const { return core_.receiver.is_enabled(); }
  bool accepts(const Packet& packet) const;
  void on_packet(const Packet& packet, bool intact);

  // Whether a packet would go by for want of a buffer. One for this node is refused instead.
  bool would_miss(NodeId destination) const;

  // Whether the driver has yet to deal with an interrupt, or with the packet that it last got.
  bool has_interrupt_to_service() const;
  bool has_filled_buffer() const { return core_.last_receive && !has_free_buffer(); }
  bool listens_to(NodeId destination) const;

 private:
  // What only a hardware reset restores.
  struct Settings {
    std::uint8_t mask = 0;
    std::uint8_t configuration = configuration::extended_timeout;  // Without the sub-address.
    std::uint8_t sub_address = 0;
    NodeId tentative_id = 0;
    NodeId node_id = 0;
    std::uint8_t setup_1 = 0;
    std::uint8_t setup_2 = 0;
    bool long_packets = false;
  };

  // What a software reset restores too.
  struct Core {
    std::uint8_t flags = status::por;  // POR, TEST, RECON, and the TMA of unchained operation.
    std::uint8_t diagnostics = 0;
    NodeId next_id = 0;
    std::uint8_t naks = 0;
    Channel transmitter;
    Channel receiver;
    std::optional<std::uint8_t> last_receive;  // The latest Enable Receive, unless disabled since.
    bool receive_interrupted = false;          // Since then. The driver may have masked it again.
    StatusLag lag;
  };

  struct Command;
  static const Command* find_command(std::uint8_t code);

  std::uint8_t read_status();
  std::uint8_t read_diagnostics();
  std::uint8_t read_selected();
  void store(Register address, std::uint8_t value);
  void write_configuration(std::uint8_t value);
  void write_selected(std::uint8_t value);
  void write_node_id(NodeId id);
  void write_setup_1(std::uint8_t value);
  SubAddress selection();
  std::uint8_t without_reserved(std::string_view name, std::uint8_t value, std::uint8_t reserved);
  std::uint8_t selected_without_reserved(std::string_view name, std::uint8_t value,
                                         std::uint8_t reserved);
  void software_reset();
  void report(Part evidence, std::string_view finding, const std::string& detail);

  void execute(std::uint8_t code);
  void clear_transmit_interrupt(std::uint8_t code);
  void clear_receive_interrupt(std::uint8_t code);
  void disable_transmitter(std::uint8_t code);
  void disable_receiver(std::uint8_t code);
  void enable_transmit(std::uint8_t code);
  void enable_receive(std::uint8_t code);
  void define_configuration(std::uint8_t code);
  void clear_flags(std::uint8_t code);
  void set_test(std::uint8_t code);

  bool is_chaining() const { return has(settings_.configuration, configuration::cchen); }
  bool is_held() const { return has(settings_.configuration, configuration::reset); }
  bool is_enhanced() const { return has(settings_.setup_2, setup_2::ef); }
  bool receives_all() const { return has(settings_.setup_1, setup_1::rcvall); }
  void check_length(std::size_t page);
  bool handles(std::size_t size) const;
  void update_interrupt();
  void set_interrupt(bool asserted);

  Board& board_;
  Ram ram_;
  Settings settings_;
  Core core_;
  Doubts doubts_;
  bool interrupt_ = false;
  bool restarted_ = false;
};

}  // namespace wirefarm::arcnet
