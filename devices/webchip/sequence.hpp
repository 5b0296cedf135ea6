// The sequence numbers of a server's requests (Table 21). The table does not say whether a server
// counts for each chip or for its whole line, so both are right.
#pragma once

#include "devices/webchip/packet.hpp"

namespace wirefarm::webchip {

class Sequence {
 public:
  // The server sent another chip this request.
  void overhear(const Packet& request);

  // Whether a server that keeps one counter for the line has come round to this number anew.
  bool has_come_round(std::uint8_t number) const;

  // Takes a new request, and says what is wrong with its number, if anything is. `may_stay` says
  // that the last request was not carried out, so its number is still free.
  std::optional<std::string> advance(const Packet& request, bool may_stay);

  // Takes a repeat of a request that was answered, and complains if there are too many.
  std::optional<std::string> repeat(const Packet& request);

  // A connection starts with this number.
  void start(std::uint8_t number) { own_ = number; }

  // For a frame that may have used up a number or spoilt a reply.
  void lose_count();
  void on_disturbance();

 private:
  std::optional<std::uint8_t> own_;   // Of the last request to this chip.
  std::optional<std::uint8_t> line_;  // Of the last request to any chip.
  bool one_counter_ = false;          // The line has counted on by ones since the last request.
  std::uint8_t repeats_ = 0;

  // Replies may be held up, until this many more requests have needed no repeat.
  std::uint8_t doubt_ = 0;
};

}  // namespace wirefarm::webchip
