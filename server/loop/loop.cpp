#include "server/loop/loop.hpp"

#include <algorithm>
#include <csignal>
#include <utility>

#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/signal_set.hpp>
#include <boost/asio/steady_timer.hpp>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "server/log.hpp"

namespace wirefarm {
namespace {

// The most timers that one event runs before the sockets get a turn.
constexpr int timers_per_slice = 256;

// Devices that answer each other over a loop of links would otherwise never end their event.
constexpr int rounds_per_event = 16;

}  // namespace

struct Loop::Reactor {
  boost::asio::io_context io{1};
  boost::asio::steady_timer alarm{io};
  boost::asio::signal_set signals{io};
};

Loop::Loop() : reactor_(std::make_unique<Reactor>()) {}
Loop::~Loop() = default;

boost::asio::io_context& Loop::io() { return reactor_->io; }

void Loop::run() {
  const auto keep_running = boost::asio::make_work_guard(io());
  io().restart();
  end_event();
  while (!io().stopped()) {
    try {
      io().run();
    } catch (const std::exception& error) {
      log_error(std::string("internal error: ") + error.what());
      post([] {});  // The event that threw may have left work deferred.
    }
  }
}

void Loop::stop() { io().stop(); }

void Loop::poll() {
  post([] {});
  io().restart();
  io().poll();
}

void Loop::post(Task task) {
  boost::asio::post(io(), [this, task = std::move(task)] {
    begin_event();
    task();
    end_event();
  });
}

void Loop::on_stop_signal(Task task) {
  reactor_->signals.add(SIGINT);
  reactor_->signals.add(SIGTERM);
  reactor_->signals.async_wait([this, task = std::move(task)](const auto& error, int /*signal*/) {
    if (!error) post(task);
  });
}

void Loop::defer(Deferred& work) {
  if (!std::exchange(work.queued_, true)) deferred_.push_back(&work);
}

void Loop::cancel(Deferred& work) {
  if (!std::exchange(work.queued_, false)) return;
  for (std::vector<Deferred*>* queue : {&deferred_, &settling_, &postponed_}) {
    std::ranges::replace(*queue, &work, static_cast<Deferred*>(nullptr));
  }
}

void Loop::settle() {
  for (int round = 0; !deferred_.empty() || !settling_.empty(); ++round) {
    if (round == rounds_per_event) return postpone();
    if (settling_.empty()) {
      std::ranges::reverse(deferred_);
      settling_.swap(deferred_);
    }
    while (!settling_.empty()) {
      Deferred* work = settling_.back();
      settling_.pop_back();
      if (work == nullptr) continue;
      work->queued_ = false;
      work->settle();
    }
  }
}

void Loop::postpone() {
  if (postponed_.empty()) {
    post([this] {
      deferred_.insert(deferred_.end(), postponed_.begin(), postponed_.end());
      postponed_.clear();
    });
  }
  postponed_.insert(postponed_.end(), deferred_.begin(), deferred_.end());
  deferred_.clear();
}

void Loop::set_clock_rate(double rate) {
  if (!(rate >= 0 && rate <= Clock::max_rate)) {
    throw Error(concat("a rate is from 0 to ", Clock::max_rate, ", not ", rate));
  }
  // From the start of this event, so that the time that it reports is the time that holds.
  clock_.set_rate(rate, real_clock_.now());
  // A fast clock that the host could not keep up with would otherwise run on after a pause.
  if (!advancing()) clock_.skip(now() - clock_.target(real_clock_.now()));
}

void Loop::advance(Duration duration, Task done) {
  if (clock_.target(real_time()) + duration >= Clock::end_of_time) {
    throw Error(Refusal::exhausted, "the clock cannot pass 250 simulated years");
  }
  clock_.skip(duration);
  advances_.push_back({clock_.target(real_time()), std::move(done)});
}

void Loop::begin_event() {
  const Duration real = real_time();
  const Time target = clock_.target(real);
  for (int timers = 0; timers < timers_per_slice; ++timers) {
    if (!advances_.empty() && barrier_) {
      barrier_();
      settle();
    }
    if (!clock_.step(target)) {
      finish_advances();
      break;
    }
    settle();
    // Under a running clock that is overloaded, the target is never reached.
    if (!advances_.empty() && now() > advances_.front().goal) finish_advances();
  }
  while (real_clock_.step(real)) settle();
}

void Loop::end_event() {
  settle();
  set_alarm();
}

void Loop::finish_advances() {
  while (!advances_.empty() && advances_.front().goal <= now()) {
    post(std::move(advances_.front().done));
    advances_.erase(advances_.begin());
  }
}

void Loop::set_alarm() {
  constexpr Duration never = Duration::max();
  const Duration wake = advances_.empty() ? std::min(clock_.next_wake().value_or(never),
                                                     real_clock_.next_wake().value_or(never))
                                          : Duration::zero();
  // An alarm that is too early does no harm, and leaving it saves a system call.
  if (wake >= alarm_.value_or(never)) return;
  alarm_ = wake;
  reactor_->alarm.expires_at(started_ + wake);
  reactor_->alarm.async_wait([this](const auto& error) {
    if (error) return;
    alarm_.reset();
    begin_event();
    end_event();
  });
}

}  // namespace wirefarm
