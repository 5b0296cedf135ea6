// Keeps a Line in step with the clock, on one timer that runs only while something is going on.
//
// Under instant timing the line also hurries after each outside event. Some traffic never ends,
// such as that of two echo nodes, so hurrying has a limit, and the rest goes at the real pace.
#pragma once

#include "devices/arcnet/line.hpp"

namespace wirefarm::arcnet {

class Segment {
 public:
  Segment(Context& context, TimerId timer, Statistics& statistics)
      : context_(context), timer_(timer), line_(context, statistics) {}

  // The line as it is now. Call settle() after changing it.
  Line& line();
  void settle();

  // As of the latest step. This is safe to use from within one.
  const Line& line_so_far() const { return line_; }

  // Lets `work` use a station's chip. No time passes on the line until it returns.
  template <class Work>
  void visit(Station& station, Work&& work) {
    touch(station, work);
    settle();
  }

  // These settle after the present event, so that changes to many stations take effect together.
  template <class Work>
  void adjust(Station& station, Work&& work) {
    touch(station, work);
    settle_soon();
  }
  void attach(Station& station, bool announced);
  void detach(Station& station);

  void on_timer();
  bool is_instant() const { return !context_.keeps_delays(); }

 private:
  template <class Work>
  void touch(Station& station, Work&& work) {
    line().show(station);
    work();
    if (line_.update(station)) endless_ = false;
  }

  void settle_soon();
  void set_timer();

  Context& context_;
  TimerId timer_;
  Line line_;
  bool unsettled_ = false;
  bool endless_ = false;  // The last hurry met its limit.
};

}  // namespace wirefarm::arcnet
