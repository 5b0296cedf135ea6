#include "devices/pd601/output_buffer.hpp"

namespace wirefarm::pd601 {

void OutputBuffer::transmit(Duration byte_time) {
  Bytes bytes = elements_.front();
  if (running_.add_crlf) append(bytes, as_bytes("\r\n"));
  for (std::uint8_t& byte : bytes) byte = running_.on_line(byte);
  if (context_.keeps_delays() && !bytes.empty()) {
    time_left_ = byte_time * static_cast<int>(bytes.size());
    run();
  } else {
    pop();
  }
  if (!bytes.empty()) context_.send(serial_port, bytes, {});
}

void OutputBuffer::pop() {
  time_left_.reset();
  elements_.erase(elements_.begin());
}

void OutputBuffer::hold(bool held) {
  if (!time_left_) return;
  if (held) {
    context_.stop_timer(transmit_timer);
    *time_left_ -= std::min(*time_left_, context_.now() - running_since_);
  } else {
    run();
  }
}

void OutputBuffer::run() {
  running_since_ = context_.now();
  context_.start_timer(transmit_timer, *time_left_);
}

void OutputBuffer::clear() {
  context_.stop_timer(transmit_timer);
  time_left_.reset();
  elements_.clear();
}

}  // namespace wirefarm::pd601
