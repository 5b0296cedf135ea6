#pragma once

#include <cstdint>

namespace wirefarm {

// Follows who has a PTY open, from its inotify events. The master cannot: it shows a hang-up only
// until the next open, and only to a reader that has caught up.
class Visitors {
 public:
  static const std::uint32_t event_mask;

  // What is known at the moment when the last client is found to have left.
  struct Handover {
    bool leaver_wrote;  // Something that may still be unread.
    bool next_is_here;
    bool next_wrote;
  };

  void note(std::uint32_t event);

  // The next open and close are the server's own.
  void expect_own_visit();

  // For when events were missed, or the master knows better.
  void correct(bool has_client);

  // Somebody is here. If the count says otherwise, the last to leave did not.
  void note_uncounted();

  // All that has been written so far has been read.
  void caught_up() { wrote_ = false; }

  bool present() const { return open_ > 0; }
  bool wrote() const { return wrote_; }
  bool has_left() const { return left_; }
  Handover take_handover();

 private:
  void leave();

  int open_ = 0;
  int own_opens_ = 0;
  int own_closes_ = 0;
  bool left_ = false;
  bool leaver_wrote_ = false;
  bool wrote_ = false;
};

}  // namespace wirefarm
