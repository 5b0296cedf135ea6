// Faults that change frames on their way along a wire.

#include "server/faults/kinds.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;

void drop(Tampering& /*tampering*/) {}

void delay(Tampering& frame) {
  const auto jitter = static_cast<std::uint64_t>(frame.parameters.duration("jitter").count());
  frame.hold_up(
      {.delay = frame.parameters.duration("time") + Duration(frame.random.below(jitter + 1)),
       .order = frame.datagrams ? Slowdown::Order::by_time : Slowdown::Order::kept});
  frame.pass_on();
}

void corrupt(Tampering& frame) {
  Bytes bytes = to_bytes(frame.chunk.bytes());
  if (const std::int64_t offset = frame.parameters.integer("offset"); offset < 0) {
    flip_bits(bytes, frame.parameters.integer("bits"), frame.random);
  } else if (!bytes.empty()) {
    bytes[std::min(offset, std::ssize(bytes) - 1)] ^=
        static_cast<std::uint8_t>(frame.parameters.integer("mask"));
  }
  frame.chunk.damage(bytes);
  frame.chunk.stray = true;  // It may now read as two.
  frame.pass_on();
}

void truncate(Tampering& frame) {
  Bytes bytes = to_bytes(frame.chunk.bytes());
  if (bytes.size() < 2) return;
  const auto keep = static_cast<std::size_t>(frame.parameters.integer("keep"));
  bytes.resize(keep > 0 ? std::min(keep, bytes.size() - 1)
                        : 1 + frame.random.below(bytes.size() - 1));
  frame.chunk.damage(bytes);
  frame.pass_on();
}

void duplicate(Tampering& frame) {
  frame.out.push_back(frame.chunk);
  frame.chunk.tampered = frame.chunk.stray = true;
  frame.chunk.awaited = false;
  frame.out.insert(frame.out.end(), frame.parameters.integer("copies"), frame.chunk);
}

void reorder(Tampering& frame) {
  frame.hold_up({.delay = frame.parameters.duration("time"), .order = Slowdown::Order::after_next});
  frame.chunk.tampered = true;
  frame.pass_on();
}

void noise(Tampering& frame) {
  Bytes bytes = frame.parameters.bytes("data");
  if (bytes.empty()) {
    bytes.resize(frame.parameters.integer("length"));
    for (std::uint8_t& byte : bytes) byte = static_cast<std::uint8_t>(frame.random.next());
  }
  Chunk noise = frame.chunk;
  noise.damage(bytes);
  noise.awaited = false;
  noise.stray = true;
  const bool before = frame.parameters.text("where") == "before";
  frame.out.push_back(std::move(before ? noise : frame.chunk));
  frame.out.push_back(std::move(before ? frame.chunk : noise));
}

void split(Tampering& frame) {
  const Bytes bytes = to_bytes(frame.chunk.bytes());
  const auto size = static_cast<std::size_t>(frame.parameters.integer("size"));
  frame.chunk.buffer.clear();
  const Slowdown gap{.gap = frame.parameters.duration("gap"), .fault = frame.fault};
  for (std::size_t done = 0; done < bytes.size(); done += frame.out.back().buffer.size()) {
    const std::size_t position = frame.offset + done;
    Chunk& part = frame.out.emplace_back(frame.chunk);
    part.damage(
        ByteView(bytes).subspan(done, std::min(size - position % size, bytes.size() - done)));
    if (position > 0 && position % size == 0) part.slowdowns.push_back(gap);
    for (Slowdown& earlier : frame.chunk.slowdowns)
      earlier.gap = {};  // That came before the first.
  }
}

void throttle(Tampering& frame) {
  frame.hold_up({.byte_time = Duration(1s) / frame.parameters.integer("rate")});
  frame.pass_on();
}

FaultKind effect(void (*tamper)(Tampering&), OperationSpec spec) {
  return {std::move(spec), FaultScope::wire, Hold::nothing, false, tamper};
}

}  // namespace

void flip_bits(Bytes& bytes, std::size_t count, Random& random) {
  const Bytes original = bytes;
  const std::size_t size_in_bits = bytes.size() * 8;
  for (std::size_t left = std::min(count, size_in_bits); left > 0;) {
    const std::size_t bit = random.below(size_in_bits);
    const auto mask = static_cast<std::uint8_t>(1U << bit % 8);
    if (((bytes[bit / 8] ^ original[bit / 8]) & mask) != 0) continue;
    bytes[bit / 8] ^= mask;
    --left;
  }
}

std::vector<FaultKind> frame_effects() {
  return {
      effect(drop, {"drop", "Lose the frame"}),
      effect(delay, {"delay",
                     "Hold the frame up. A stream keeps its order; datagrams can overtake",
                     {duration_value("time", "For how long", 100ms),
                      duration_value("jitter", "Up to this much more, at random", 0ms)}}),
      effect(corrupt,
             {"corrupt",
              "Flip bits",
              {integer_value("bits", "How many, at random", 1, 1, 1024),
               integer_value("offset", "Flip those of mask in this byte instead; -1 is at random",
                             -1, -1, 65535),
               integer_value("mask", "The bits to flip at offset", 1, 1, 255)}}),
      effect(truncate, {"truncate",
                        "Cut the frame short, by one byte at least",
                        {integer_value("keep", "The bytes to keep; 0 is random", 0, 0, 65535)}}),
      effect(duplicate, {"duplicate",
                         "Send the frame again",
                         {integer_value("copies", "How many more times", 1, 1, 100)}}),
      effect(reorder, {"reorder",
                       "Hold the frame until the next one has passed",
                       {duration_value("time", "The longest to wait for the next", 1s)}}),
      effect(noise,
             {"noise",
              "Add stray bytes",
              {integer_value("length", "How many random bytes", 4, 1, 4096),
               bytes_value("data", "These bytes instead of random ones", 4096),
               choice_value("where", "Which side of the frame", "before", {"before", "after"})}}),
      effect(split, {"split",
                     "Dribble the frame out in pieces",
                     {integer_value("size", "The bytes in a piece", 1, 1, 65535),
                      duration_value("gap", "The pause between pieces", 10ms)}}),
      effect(throttle, {"throttle",
                        "Slow the line down",
                        {integer_value("rate", "Its speed", 100, 1, 1'000'000'000, "bytes/s")}}),
  };
}

}  // namespace wirefarm
