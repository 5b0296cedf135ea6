// ChError (RegNo. 15). Act holds what is wrong now, and His what has been since it was cleared.
#pragma once

#include "devices/pd601/wiring.hpp"

namespace wirefarm::pd601 {

enum class ChError : std::uint8_t {
  modem_connect = 1 << 0,
  configuration = 1 << 3,
  reservation_timeout = 1 << 4,
  parity = 1 << 5,
  overrun = 1 << 6,
  device = 1 << 7,
};

class Errors {
 public:
  explicit Errors(Context& context) : context_(context) {}

  bool active(ChError error) const { return (act_ & bit(error)) != 0; }
  std::uint8_t act() const { return act_; }
  std::uint8_t his() const { return his_; }

  void raise(ChError error, std::string cause) {
    if (!active(error)) context_.note("error", std::move(cause));
    act_ |= bit(error);
    his_ |= bit(error);
  }

  void clear(ChError error) { act_ &= static_cast<std::uint8_t>(~bit(error)); }
  void clear_history() { his_ = 0; }
  void reset() { act_ = his_ = 0; }

 private:
  static std::uint8_t bit(ChError error) { return static_cast<std::uint8_t>(error); }

  Context& context_;
  std::uint8_t act_ = 0;
  std::uint8_t his_ = 0;
};

}  // namespace wirefarm::pd601
