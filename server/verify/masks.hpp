// The parts of replies that are expected to change.
#pragma once

#include <memory>

#include "server/journal/selector.hpp"
#include "server/recording/exchanges.hpp"

namespace re2 {
class RE2;
}

namespace wirefarm::verify {

// A frame as it is compared.
struct Reading {
  const recording::Frame* frame;
  Bytes bytes;  // Without any SLIP.
  Decoded decoded;
  std::vector<bool> masked_bytes;
  std::vector<bool> masked_fields;

  // Bytes decide, unless a masked field explains why they differ.
  bool matches(const Reading& other) const;

  // Frames that match have the same one.
  std::string key() const;
};

Reading read_frame(const recording::Frame& frame, const Protocol& protocol);

class Mask {
 public:
  // Takes "[COMMAND:]WHAT", where that is a field, bytes such as "4..7", or "/REGEX/". Throws
  // Error.
  explicit Mask(const std::string& text);

  const std::string& text() const { return text_; }
  bool was_used() const { return was_used_; }

  // `request` is the command that the frame answers, if any.
  void apply(Reading& reading, const std::string& request);

 private:
  void hide_bytes(Reading& reading, std::ptrdiff_t begin, std::ptrdiff_t end);

  std::string text_;
  std::optional<Glob> command_;
  std::optional<Glob> field_;
  std::shared_ptr<const re2::RE2> pattern_;
  std::optional<std::pair<int, int>> range_;  // First and last. -1 is a frame's last byte.
  bool was_used_ = false;
};

// A checksum or a length changes with what is masked. If it is right, it is masked too.
void mask_envelope(Reading& reading, const Protocol& protocol);

}  // namespace wirefarm::verify
