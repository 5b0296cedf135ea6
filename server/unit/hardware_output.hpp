#pragma once

#include "server/unit/borrowed_protocol.hpp"
#include "server/upstream/upstream.hpp"

namespace wirefarm {

class Unit;

// Takes what a proxy's hardware says to the outbox, no faster than the clients read it.
class HardwareOutput final : Assembler::Receiver {
 public:
  HardwareOutput(Unit& unit, BorrowedProtocol& protocol, Upstream& upstream);

  void add(ByteView bytes);
  void flush() { assembler_.flush(); }
  void end_turn() { assembler_.end_turn(); }
  std::size_t clear() { return assembler_.clear(); }  // Returns how many bytes are lost.

 private:
  bool may_cut_through() const;
  void pass_frame(Framing framing, ByteView bytes, bool is_on_its_way);
  void wait_for_clients();

  const Protocol& protocol() const override { return protocol_.replies(); }
  Duration byte_time() const override;
  void on_cut_through(const ChunkInfo& info, ByteView bytes) override;
  void on_piece(Assembler& assembler, const ChunkInfo& info, ByteView bytes) override;

  Unit& unit_;
  BorrowedProtocol& protocol_;
  Upstream& upstream_;
  Assembler assembler_;
  Timer next_look_;
  std::optional<Time> behind_since_;
};

}  // namespace wirefarm
