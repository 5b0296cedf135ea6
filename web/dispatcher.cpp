#include "web/dispatcher.hpp"

#include <deque>

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>

#include "devices/core/text.hpp"
#include "server/fleet/farm.hpp"
#include "web/json.hpp"
#include "web/metrics.hpp"

namespace wirefarm::web {

// Belongs to the loop. The web thread only holds it.
class Dispatcher::JsonCall final : public Call, public std::enable_shared_from_this<JsonCall> {
 public:
  JsonCall(Dispatcher& dispatcher, const Method& method, Receiver receiver)
      : dispatcher_(dispatcher), method_(method), receiver_(std::move(receiver)) {}

  void send(const Message& response) override {
    if (outcome_) return;
    output_.push_back(response.SerializeAsString());
    pump();
  }

  void finish() override { end({}); }
  void fail(const Error& error) override { end(refusal(error)); }
  std::size_t backlog() const override { return output_.size() + (delivering_ ? 1 : 0); }

  void on_taken() {
    delivering_ = false;
    if (!outcome_ && job) job->on_sent();
    pump();
  }

  void cancel() {
    if (!delivering_) fail(Error("the client closed the connection"));
    close();
  }

  void close() {
    closed_ = true;
    outcome_ = Reply();
    job.reset();
    if (dispatcher_.open_.erase(shared_from_this()) > 0) --dispatcher_.open_count_;
  }

 private:
  void end(Reply outcome) {
    if (outcome_) return;
    outcome_ = std::move(outcome);
    pump();
  }

  void pump() {
    if (delivering_ || closed_) return;
    if (!output_.empty()) {
      deliver_message();
    } else if (outcome_) {
      dispatcher_.to_web_([receiver = receiver_, outcome = *outcome_] { receiver(outcome); });
      close_soon();
    }
  }

  void deliver_message() {
    delivering_ = true;
    dispatcher_.to_web_(
        [receiver = receiver_, &method = method_, bytes = std::move(output_.front())] {
          Reply reply = print_response(method, bytes);
          reply.last = !method.server_streaming() || !reply.ok();
          receiver(std::move(reply));
        });
    output_.pop_front();
    if (!method_.server_streaming()) close_soon();
  }

  // Not at once, because the job may be the caller.
  void close_soon() {
    closed_ = true;
    dispatcher_.to_loop([call = shared_from_this()] { call->close(); });
  }

  Dispatcher& dispatcher_;
  const Method& method_;
  Receiver receiver_;
  std::deque<std::string> output_;
  std::optional<Reply> outcome_;
  bool delivering_ = false;
  bool closed_ = false;
};

Dispatcher::Dispatcher(Farm& farm, Control& control, Post to_web)
    : farm_(farm), control_(control), to_web_(std::move(to_web)) {
  lifetime_.witness();  // The first is not thread-safe.
}

Dispatcher::~Dispatcher() {
  while (!open_.empty()) Handle(*open_.begin())->close();
}

Dispatcher::Handle Dispatcher::start(const Method& method, std::string_view json,
                                     Receiver receiver) {
  if (open_count_ >= Control::max_open_calls) {
    throw Error(Refusal::exhausted,
                fmt::format("the limit is {} calls at once", Control::max_open_calls));
  }
  const std::shared_ptr request = parse_request(method, json);
  auto call = std::make_shared<JsonCall>(*this, method, std::move(receiver));
  ++open_count_;
  to_loop([this, call, request] {
    open_.insert(call);
    control_.handle(*request, call);
  });
  return call;
}

void Dispatcher::pull(const Handle& call) {
  to_loop([call] { call->on_taken(); });
}

void Dispatcher::cancel(const Handle& call) {
  to_loop([call] { call->cancel(); });
}

// Even health goes by way of the loop: a farm whose loop is stuck is not healthy.
void Dispatcher::probe(Probe probe, Receiver receiver) {
  to_loop([this, probe, receiver = std::move(receiver)] {
    if (probe == Probe::metrics) {
      to_web_([receiver, metrics = collect_metrics(farm_)] { receiver(print_metrics(metrics)); });
    } else if (probe == Probe::readiness && !farm_.store().last_failure().empty()) {
      // Not why: this needs no token.
      to_web_([receiver] { receiver(refusal({Refusal::storage, "the state cannot be saved"})); });
    } else {
      to_web_([receiver] { receiver({.body = "ok\n", .content_type = "text/plain"}); });
    }
  });
}

void Dispatcher::to_loop(Loop::Task task) { farm_.loop().post(lifetime_, std::move(task)); }

}  // namespace wirefarm::web
