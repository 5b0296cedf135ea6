// The token protocol on one stretch of cable (datasheet chapter 4). Only one station talks at a
// time, so the whole line is one state machine, which takes a step at each turn of the talk.
//
// line.cpp has the token and reconfiguration, line_exchange.cpp the sending of a packet,
// line_hold.cpp the waiting for a slow driver, and line_shortcuts.cpp the look ahead that spares an
// idle line all work.
#pragma once

#include <array>

#include "devices/arcnet/roster.hpp"
#include "devices/arcnet/sightings.hpp"
#include "devices/core/device.hpp"

namespace wirefarm::arcnet {

struct Statistics {
  std::int64_t reconfigurations = 0;
  std::int64_t packets = 0;
  Duration reconfiguration_time{};  // Of the latest that ended: from silence to a closed ring.
};

enum class LineState { silent, reconfiguring, alone, running };
inline constexpr std::array line_state_names{"silent", "reconfiguring", "alone", "running"};

class Line {
 public:
  // The context takes the journal's entries and is asked for faults.
  Line(Context& context, Statistics& statistics)
      : context_(context), statistics_(statistics), now_(context.now()) {}

  // Takes the steps that are due up to `end`. All the rest happens at that time.
  void run_until(Time end);

  // Takes steps before they are due, until a whole rotation has brought nothing new. Returns false
  // if it stopped short, after so many enquiries and broadcasts, or so many passes of the token.
  bool hurry(std::size_t max_effort, std::size_t max_passes);

  // No step before this time shows in an interrupt or the journal, so those can wait for a look.
  Time next_concern();

  // A station that is `announced` joins with a burst; otherwise it carries on as it was.
  void attach(Station& station, bool announced);
  void detach(Station& station);

  // Before and after anything else touches a station. update() says if its presence changed.
  void show(Station& station) const { sightings_.show(station, roster_.shares_rate(station)); }
  bool update(Station& station);

  // The line stands still before a packet for which an outside driver is not ready. Its own time
  // leaves those waits out.
  bool is_held() const { return phase_ == Phase::end_hold; }
  void resume_if_served();
  Time own_time() const { return now_ - time_held_; }

  void jam(std::string cause);
  void lose_token(std::string cause);

  LineState state();
  std::vector<NodeId> ring();  // In rising order. Empty unless the line is running.
  NodeId token_holder() const { return holder_ != nullptr ? holder_->presence.id : 0; }
  Time busy_until() const { return busy_until_; }
  const Roster& roster() const { return roster_; }

 private:
  // Named for what happens when the step is due.
  enum class Phase {
    dead,
    end_burst,
    sense_idle,
    invite,
    answer_invitation,
    end_hold,
    answer_enquiry,
    count_nak,
    send_packet,
    deliver_packet,
    acknowledge,
    conclude,
  };

  struct Exchange {
    Packet packet;
    bool injected = false;
    bool repeated = false;  // See is_refused_as_before().
    bool acknowledged = false;
  };

  // The token's way round from its holder, as far as nothing happens on it.
  struct Lap {
    Time end;
    std::size_t size = 0;  // Zero if something does happen, at `end`.
  };

  const Timing& timing() const { return roster_.timing(); }
  void move_to(Time time);
  void step();
  void schedule(Phase phase, Duration after);
  void transmit(Duration length, Phase phase, Duration pause = {});
  void adopt(const Timing& next);

  void restart_token_timer(Station& station);
  void expire_token_timers();
  void reconfigure(Station& station, std::string_view why);
  void fall_silent(Duration after = {});
  void garble(Duration length, std::string cause);
  void sense_idle();
  void invite();
  std::span<Station* const> invitees(const Station& sender) const;
  void answer_invitation();
  void hand_over(Station& next);

  bool hold_for(NodeId destination);
  Station* laggard_for(NodeId destination) const;
  void stand_still(Duration time);
  void end_hold();

  void use_token();
  std::optional<NodeId> next_destination() const;
  bool can_hear(const Station& station) const;
  Station* addressee(const Station& sender, NodeId id) const;
  bool is_refused_as_before(const Station& sender) const;
  void answer_enquiry();
  void count_nak();
  void send_packet();
  void deliver_packet();
  void acknowledge();
  void conclude();
  bool strikes(std::string_view fault);
  void note(std::string_view event, std::string_view what = {});

  bool is_searching() const;
  bool is_alone() const { return is_searching() && roster_.answering_count() == 1; }
  std::int64_t invitations_in_vain() const;
  bool has_business(const Station& station) const;
  Lap look_ahead() const;
  Time skip(Time end);
  void skip_lone_reconfigurations(Time end);
  void skip_invitations(Time end);
  Time skip_rotations(Time end);

  Context& context_;
  Statistics& statistics_;
  Roster roster_;
  Sightings sightings_;

  Time now_;
  Phase phase_ = Phase::dead;
  Time due_ = never;
  Time deadline_ = never;  // No station's token timer expires before this.
  Time busy_until_{};
  Duration time_held_{};
  Station* holder_ = nullptr;
  Exchange exchange_;

  // While a reconfiguration lasts: what its steps have added up to, hurried or not.
  std::optional<Duration> reconfiguring_for_;
  std::string cause_;

  // For hurry(): the token's passes since anything happened, and what counts towards its limits.
  std::size_t calm_passes_ = 0;
  std::size_t effort_ = 0;
  std::size_t passes_ = 0;
};

}  // namespace wirefarm::arcnet
