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
       .order = frame.datagrams ? Holdup::Order::by_time : Holdup::Order::kept});
  frame.pass_on();
}

void corrupt(Tampering& frame) {
  flip_bits(frame.parcel.bytes, frame.parameters.integer("bits"), frame.random);
  frame.parcel.mark_damaged();
  frame.parcel.stray = true;  // It may now read as two.
  frame.pass_on();
}

void truncate(Tampering& frame) {
  Bytes& bytes = frame.parcel.bytes;
  if (bytes.size() < 2) return;
  const auto keep = static_cast<std::size_t>(frame.parameters.integer("keep"));
  bytes.resize(keep > 0 ? std::min(keep, bytes.size() - 1)
                        : 1 + frame.random.below(bytes.size() - 1));
  frame.parcel.mark_damaged();
  frame.pass_on();
}

void duplicate(Tampering& frame) {
  frame.out.push_back(frame.parcel);
  frame.parcel.tampered = frame.parcel.stray = true;
  frame.parcel.awaited = false;
  frame.out.insert(frame.out.end(), frame.parameters.integer("copies"), frame.parcel);
}

void reorder(Tampering& frame) {
  frame.hold_up({.delay = frame.parameters.duration("time"), .order = Holdup::Order::after_next});
  frame.parcel.tampered = true;
  frame.pass_on();
}

void noise(Tampering& frame) {
  Parcel noise = frame.parcel;
  noise.bytes = frame.parameters.bytes("data");
  if (noise.bytes.empty()) {
    noise.bytes.resize(frame.parameters.integer("length"));
    for (std::uint8_t& byte : noise.bytes) byte = static_cast<std::uint8_t>(frame.random.next());
  }
  noise.mark_damaged();
  noise.awaited = false;
  noise.stray = true;
  const bool before = frame.parameters.text("where") == "before";
  frame.out.push_back(std::move(before ? noise : frame.parcel));
  frame.out.push_back(std::move(before ? frame.parcel : noise));
}

void split(Tampering& frame) {
  const Bytes bytes = std::move(frame.parcel.bytes);
  const auto size = static_cast<std::size_t>(frame.parameters.integer("size"));
  frame.parcel.mark_damaged();
  const Holdup gap{.gap = frame.parameters.duration("gap"), .fault = frame.fault};
  for (std::size_t done = 0; done < bytes.size(); done += frame.out.back().bytes.size()) {
    const std::size_t position = frame.offset + done;
    Parcel& part = frame.out.emplace_back(frame.parcel);
    part.bytes = to_bytes(
        ByteView(bytes).subspan(done, std::min(size - position % size, bytes.size() - done)));
    if (position > 0 && position % size == 0) part.holdups.push_back(gap);
    for (Holdup& earlier : frame.parcel.holdups) earlier.gap = {};  // That came before the first.
  }
}

void throttle(Tampering& frame) {
  frame.hold_up({.byte_time = Duration(1s) / frame.parameters.integer("rate")});
  frame.pass_on();
}

FaultKind effect(void (*tamper)(Tampering&), OperationSpec spec) {
  FaultKind kind{std::move(spec)};
  kind.tamper = tamper;
  return kind;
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
             {"corrupt", "Flip bits at random", {integer_value("bits", "How many", 1, 1, 1024)}}),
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
