// InputBuffer (RegNo. 1), filled by the rules of DatamodeParam (RegNo. 12).
#pragma once

#include "devices/pd601/configuration.hpp"
#include "devices/pd601/doubts.hpp"
#include "devices/pd601/errors.hpp"

namespace wirefarm::pd601 {

class InputBuffer {
 public:
  InputBuffer(Context& context, const Configuration& running, Errors& errors, Doubts& doubts)
      : context_(context), running_(running), errors_(errors), doubts_(doubts) {}

  void receive(ByteView bytes, bool line_error);

  // Bytes are on their way for this long, so the line is not silent.
  void extend_pause(Duration time);
  void end_element();

  // Simulation: an element that did not come from the line.
  void insert(ByteView element) { elements_.push_back(to_bytes(element)); }

  // What a read would give, and the read itself.
  const Bytes* peek() const;
  void pop();

  void clear();
  std::size_t size() const { return elements_.size(); }
  bool full() const { return size() == buffer_elements; }

 private:
  void add(std::uint8_t byte);

  Context& context_;
  const Configuration& running_;
  Errors& errors_;
  Doubts& doubts_;
  std::vector<Bytes> elements_;
  Bytes arriving_;  // Takes up one of the free elements.
};

}  // namespace wirefarm::pd601
