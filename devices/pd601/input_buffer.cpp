#include "devices/pd601/input_buffer.hpp"

#include <utility>

namespace wirefarm::pd601 {

void InputBuffer::receive(ByteView bytes, bool line_error) {
  if (bytes.empty()) return;
  if (context_.fault("overrun") != nullptr) {
    errors_.raise(ChError::overrun, "InputBuffer overrun, by a fault");
    return;
  }
  const bool spoiled = context_.fault("parity_error") != nullptr;
  if (line_error || spoiled) errors_.raise(ChError::parity, "parity or framing error");
  add(spoiled ? bytes[0] ^ 1 : bytes[0]);
  for (const std::uint8_t byte : bytes.subspan(1)) add(byte);
  extend_pause({});
}

void InputBuffer::add(std::uint8_t byte) {
  if (full()) {
    if (!errors_.active(ChError::overrun) && !doubts_.has(Swno::input_buffer)) {
      context_.report("pd601.overrun", running_.handshake
                                           ? "bytes came while RTS was inactive, and are lost"
                                           : "bytes came while InputBuffer was full, and are lost");
    }
    errors_.raise(ChError::overrun, "InputBuffer overrun");
    return;
  }
  arriving_.push_back(running_.on_line(byte));
  if (arriving_.size() == running_.element_size || arriving_.back() == running_.stop_char) {
    end_element();
  }
}

void InputBuffer::extend_pause(Duration time) {
  if (running_.pause && !arriving_.empty()) {
    context_.start_timer(pause_timer, time + *running_.pause);
  }
}

void InputBuffer::end_element() {
  context_.stop_timer(pause_timer);
  elements_.push_back(std::exchange(arriving_, {}));
}

const Bytes* InputBuffer::peek() const {
  if (!elements_.empty()) return &elements_.front();
  return running_.dynamic_size ? &arriving_ : nullptr;
}

void InputBuffer::pop() {
  errors_.clear(ChError::overrun);
  errors_.clear(ChError::parity);
  if (elements_.empty() && running_.dynamic_size) end_element();
  if (!elements_.empty()) elements_.erase(elements_.begin());
  if (elements_.empty()) doubts_.settle(Swno::input_buffer);  // The master has caught up.
}

void InputBuffer::clear() {
  context_.stop_timer(pause_timer);
  elements_.clear();
  arriving_.clear();
}

}  // namespace wirefarm::pd601
