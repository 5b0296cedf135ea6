// The protocol with no shortcuts: every transmission is an event, and every node sees it at once.
// It shares no code with the model.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "devices/core/time.hpp"

namespace wirefarm::test {

class PlainRing {
 public:
  struct Node {
    int id = 0;
    int mask = 0;
    int tentative_id = 0;
    bool txen = false;
    bool mute = false;
    bool receiving = false;
    int destination = -1;  // Of a pending packet of one byte.
    bool disabling = false;

    int flags = 0;  // RECON and TMA.
    int diagnostics = 0;
    int next_id = 0;
    int naks = 0;
    int nid = 0;
    bool searching = true;
    bool in_packet = false;
    Time deadline = Time::max();
    bool interrupt = false;
    std::vector<std::pair<Time, bool>> edges;

    int status() const { return flags | (receiving ? 0 : 0x80) | (destination < 0 ? 0x01 : 0); }
    bool talks() const { return txen && !mute; }
  };

  // `scale` is 2 at half rate. The nodes have just woken, with TXEN off.
  PlainRing(const std::vector<int>& ids, int scale, Duration lost_token)
      : scale_(scale), lost_token_(lost_token) {
    for (const int id : ids) nodes.push_back({.id = id});
    fall_silent();
  }

  void set_line(Node& node, bool txen, bool mute) {
    if (txen == node.txen && mute == node.mute) return;
    const bool joins = txen && !node.txen;
    node.txen = txen;
    node.mute = mute;
    if (!txen) node.deadline = Time::max();
    if (holder == &node && !node.talks()) {
      busy_until_ = now_;
      fall_silent();
    }
    if (joins) burst(node);
    if (due_ == Time::max()) fall_silent();
  }

  void advance(Duration duration) {
    const Time end = now_ + duration;
    for (;;) {
      Time deadline = Time::max();
      for (const Node& node : nodes) deadline = std::min(deadline, node.deadline);
      if (std::min(deadline, due_) > end) return move_to(end);
      move_to(std::min(deadline, due_));
      if (deadline < due_) {
        for (Node& node : nodes) {
          if (node.deadline == deadline) burst(node);
        }
      } else {
        due_ = Time::max();
        std::exchange(next_, nullptr)();
      }
      update_interrupts();
    }
  }

  void update_interrupts() {
    for (Node& node : nodes) {
      const bool level = (((node.status() & 0x85) | (node.diagnostics & 0x0A)) & node.mask) != 0;
      if (std::exchange(node.interrupt, level) != level) node.edges.emplace_back(now_, level);
    }
  }

  std::vector<Node> nodes;
  Node* holder = nullptr;
  int reconfigurations = 0;

 private:
  // In nanoseconds at 312.5 kbit/s.
  static constexpr std::int64_t bit = 3200;
  static constexpr std::int64_t turnaround = 101'600;
  static constexpr std::int64_t no_response = 597'600 + 28'000;

  void after(std::int64_t time, std::function<void()> next) {
    due_ = now_ + Duration(time * scale_);
    next_ = std::move(next);
  }

  void transmit(std::int64_t bits, std::int64_t pause, std::function<void()> next) {
    for (Node& node : nodes) node.diagnostics |= 0x20;
    busy_until_ = now_ + Duration(bits * bit * scale_);
    after(bits * bit + pause, std::move(next));
  }

  void move_to(Time time) {
    if (time > now_ && busy_until_ > now_) {
      for (Node& node : nodes) node.diagnostics |= 0x20;
    }
    now_ = time;
  }

  Node* other_talker(int id) {
    for (Node& node : nodes) {
      if (node.id == id && node.talks() && &node != holder) return &node;
    }
    return nullptr;
  }

  void burst(Node& node) {
    node.diagnostics |= 0x80;
    node.deadline = now_ + lost_token_ * scale_;
    if (node.mute) return;
    holder = nullptr;
    transmit(765 * 9L, 0, [this] { fall_silent(); });
  }

  void fall_silent() {
    holder = nullptr;
    after(656'000, [this] {
      for (Node& node : nodes) {
        node.flags |= 0x04;
        node.nid = node.id;
        node.searching = true;
        if (node.talks() && (holder == nullptr || node.id > holder->id)) holder = &node;
      }
      if (holder == nullptr) return;
      ++reconfigurations;
      after(1'168'000L * (255 - holder->id), [this] { invite(); });
    });
  }

  void invite() {
    transmit(39, turnaround, [this] {
      Node* next = other_talker(holder->nid);
      for (Node& node : nodes) {
        if (&node == holder) continue;
        node.diagnostics |= 0x10;
        if (next != nullptr && node.id == next->id) node.diagnostics |= 0x40;
        if (next != nullptr && node.tentative_id == next->id) node.diagnostics |= 0x04;
      }
      if (next == nullptr) {
        holder->searching = true;
        holder->nid = holder->nid == 255 ? 1 : holder->nid + 1;
        return after(no_response - turnaround, [this] { invite(); });
      }
      if (std::exchange(holder->searching, false)) {
        holder->next_id = next->id;
        holder->diagnostics |= 0x02;
      }
      take_token(*next);
    });
  }

  void take_token(Node& node) {
    holder = &node;
    node.deadline = now_ + lost_token_ * scale_;
    if (std::exchange(node.disabling, false)) node.destination = -1;
    if (node.destination < 0) return invite();
    if (node.destination == 0) return send_packet();
    transmit(39, turnaround, [this] {
      const Node* addressee = other_talker(holder->destination);
      if (addressee == nullptr) return after(no_response - turnaround, [this] { finish(false); });
      if (addressee->receiving) return transmit(17, turnaround, [this] { send_packet(); });
      transmit(17, turnaround, [this] {
        if (++holder->naks % 128 == 0) holder->diagnostics |= 0x08;
        invite();
      });
    });
  }

  void send_packet() {
    for (Node& node : nodes) {
      node.in_packet = &node != holder && node.receiving &&
                       (holder->destination == 0 || holder->destination == node.id);
    }
    transmit(6 + 11 * 8, 0, [this] {
      for (Node& node : nodes) node.receiving = node.receiving && !node.in_packet;
      if (holder->destination == 0) return after(turnaround, [this] { finish(false); });
      if (other_talker(holder->destination) == nullptr) {
        return after(no_response, [this] { finish(false); });
      }
      after(turnaround, [this] { transmit(17, turnaround, [this] { finish(true); }); });
    });
  }

  void finish(bool acknowledged) {
    holder->destination = -1;
    holder->disabling = false;
    if (acknowledged) holder->flags |= 0x02;
    invite();
  }

  int scale_;
  Duration lost_token_;
  Time now_{};
  Time due_ = Time::max();
  Time busy_until_{};
  std::function<void()> next_;
};

}  // namespace wirefarm::test
