// OutputBuffer (RegNo. 0). An element keeps its place until its last byte has left the line.
#pragma once

#include "devices/pd601/configuration.hpp"

namespace wirefarm::pd601 {

class OutputBuffer {
 public:
  OutputBuffer(Context& context, const Configuration& running)
      : context_(context), running_(running) {}

  void insert(ByteView element) { elements_.push_back(to_bytes(element)); }

  // Whether there is an element to send, and none on the line.
  bool ready() const { return !elements_.empty() && !time_left_; }
  void transmit(Duration byte_time);

  // The oldest element has been sent, or never will be.
  void pop();

  // CTS stops the element that is on the line, and lets it go on.
  void hold(bool held);

  void clear();
  std::size_t size() const { return elements_.size(); }
  bool full() const { return size() == buffer_elements; }

 private:
  void run();

  Context& context_;
  const Configuration& running_;
  std::vector<Bytes> elements_;
  std::optional<Duration> time_left_;  // For the element on the line, as of `running_since_`.
  Time running_since_{};
};

}  // namespace wirefarm::pd601
