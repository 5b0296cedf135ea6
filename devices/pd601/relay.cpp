#include "devices/pd601/relay.hpp"

#include <algorithm>

#include "devices/pd601/protocols.hpp"

namespace wirefarm::pd601 {
namespace {

// RegNo. 3, bit 7: the longest that a master waits for a later answer, unless set to wait less.
constexpr Duration wait_state = std::chrono::seconds(5);

}  // namespace

void Relay::accept(const Asker& asker, ByteView request) {
  if (channel_.running().functions != Functions::pnet) {
    channel_.blame(Swno::ch_config, "pd601.wrong_mode", "a gateway request needs P-NET mode");
    return asker.answer(channel_, {Status::bad_format});
  }
  if (jobs_.size() == max_waiting) return asker.answer(channel_, {Status::buffer_full});
  asker.put_off(channel_);
  jobs_.push_back({asker, to_bytes(request), context_.now(), retries()});
}

void Relay::advance() {
  while (stage_ == Stage::idle && !jobs_.empty()) {
    const Progress progress =
        jobs_.front().far_port() == serial_port ? channel_.open_for_request() : Progress::ready;
    if (progress == Progress::waiting) return;
    if (progress == Progress::ready) {
      send_request();
    } else {
      conclude({Status::time_out});
    }
  }
}

void Relay::send_request() {
  const Job& job = jobs_.front();
  channel_.send_message(job.far_port(), job.request);
  if (job.far_node() == every_node) return conclude({Status::done});
  const Duration sending = time_to_send(job.far_port(), job.request.size());
  if (job.far_port() == serial_port && channel_.running().full_duplex) {
    await(Stage::awaiting_later_answer, sending + channel_.running().max_response_time);
  } else {
    await(Stage::awaiting_reply, sending + reply_time);
  }
}

bool Relay::take(PortId port, ByteView message) {
  auto reply = parse_reply(message);
  if (stage_ == Stage::idle || !reply) return false;
  const Job& job = jobs_.front();
  if (stage_ == Stage::awaiting_acknowledgement) {
    if (port != job.asker.port || to_bytes(message) != encode_reply(job.asker.node, {})) {
      return false;
    }
    finish();
    return true;
  }
  if (port != job.far_port() || message[0] != job.far_node()) return false;
  if (reply->status == Status::answer_comes_later) {
    await(Stage::awaiting_later_answer, channel_.running().max_response_time);
    return true;
  }
  if (stage_ == Stage::awaiting_later_answer && acknowledges(port)) {
    channel_.send_message(port, encode_reply(job.far_node(), {}));
  }
  conclude(std::move(*reply));
  return true;
}

void Relay::on_timer() {
  const bool again = stage_ != Stage::awaiting_later_answer && jobs_.front().retries_left-- > 0;
  if (stage_ == Stage::awaiting_acknowledgement) return again ? send_answer() : finish();
  if (!again) return conclude({Status::time_out});
  stage_ = Stage::idle;  // A retry needs CTS and a call as much as the first try did.
}

void Relay::conclude(Reply reply) {
  jobs_.front().reply = std::move(reply);
  jobs_.front().retries_left = retries();
  send_answer();
}

void Relay::send_answer() {
  const Job& job = jobs_.front();
  job.asker.answer(channel_, job.reply);
  if (!acknowledges(job.asker.port)) return finish();
  await(Stage::awaiting_acknowledgement,
        time_to_send(job.asker.port, job.reply.data.size()) + reply_time);
}

void Relay::finish() {
  context_.stop_timer(relay_timer);
  stage_ = Stage::idle;
  jobs_.erase(jobs_.begin());
}

void Relay::reset() {
  while (!jobs_.empty()) finish();
}

void Relay::await(Stage stage, Duration time) {
  stage_ = stage;
  context_.start_timer(relay_timer, time);
}

bool Relay::owes_answer(PortId port) const {
  const auto first = jobs_.begin() + (stage_ == Stage::awaiting_acknowledgement ? 1 : 0);
  const Duration wait = std::min(wait_state, channel_.running().max_response_time);
  return std::any_of(first, jobs_.end(), [&](const Job& job) {
    return job.asker.port == port && context_.now() - job.asked < wait;
  });
}

Duration Relay::time_to_send(PortId port, std::size_t size) const {
  if (port != serial_port || !context_.keeps_delays()) return {};
  return channel_.line().byte_time() * static_cast<int>(size);
}

bool Relay::acknowledges(PortId port) const {
  return port == serial_port && channel_.running().acknowledge;
}

}  // namespace wirefarm::pd601
