// Calls that stream a device's frames to a recording, and export it to be verified.
#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "server/control/control.hpp"
#include "server/control/operations.hpp"
#include "server/control/paging.hpp"
#include "server/fleet/export.hpp"
#include "server/messages/values.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t max_unsent_bytes = std::size_t{16} << 20;
constexpr std::size_t bytes_beside_frame = 128;

// Under heavy traffic a reader gets fewer and larger messages, not one for each frame.
constexpr Duration send_interval = 2ms;

class Recorder final : public Job, public Tap {
 public:
  Recorder(Unit& unit, PortId port, Call& call)
      : loop_(unit.loop()),
        taps_(unit.services().taps),
        call_(call),
        port_(unit.model().ports[port].name),
        place_(taps_.emplace(unit.name(), this)) {
    v1::RecordFramesResponse first;
    first.set_id(id_);
    call_.send(first);
  }

  ~Recorder() override { taps_.erase(place_); }

  std::uint64_t id() const { return id_; }

  // The reader still gets every frame up to now.
  void end(std::optional<Error> failure) {
    if (std::exchange(ended_, true)) return;
    failure_ = std::move(failure);
    forget_unsaid();
    send_soon();
  }

 private:
  struct Unsent {
    Direction direction;
    Bytes bytes;

    std::size_t size() const { return bytes.size() + bytes_beside_frame; }
  };

  void on_frame(std::string_view port, const WireFrame& frame, Time time) override {
    if (ended_ || port != port_ || frame.bytes.empty()) return;
    if (unsent_bytes_ >= max_unsent_bytes) {
      return end(Error(Refusal::exhausted, fmt::format("the reader fell {} MiB behind the device",
                                                       max_unsent_bytes >> 20)));
    }
    const Framing& framing = frame.framing;
    time = std::max(time, loop_.now());
    // Replies leave in the order in which they were sent, whatever their delays.
    if (framing.direction == Direction::from_device) time = said_ = std::max(said_, time);
    const bool is_bare = framing.protocol->medium == Medium::messages && !framing.slip;
    Unsent unsent{framing.direction, is_bare ? slip::encode(frame.bytes) : to_bytes(frame.bytes)};
    unsent_bytes_ += unsent.size();
    unsent_.emplace(time, std::move(unsent));
    send_soon();
  }

  void on_power_off() override { forget_unsaid(); }
  void on_removed() override {
    end(Error(Refusal::not_found, place_->first + " was removed, or made anew"));
  }

  void forget_unsaid() {
    for (auto frame = unsent_.upper_bound(loop_.now()); frame != unsent_.end();) {
      unsent_bytes_ -= frame->second.size();
      frame = unsent_.erase(frame);
    }
    said_ = {};
  }

  void on_sent() override { is_behind_ ? send() : send_soon(); }

  void send_soon() {
    if (timer_.running() || call_.backlog() > 0 || (unsent_.empty() && !ended_)) return;
    timer_.start_in(loop_.real_clock(), send_interval, [this] { send(); });
  }

  void send() {
    v1::RecordFramesResponse response;
    response.set_id(id_);
    const std::size_t before = unsent_bytes_;
    while ((is_behind_ = !unsent_.empty() && unsent_.begin()->first <= loop_.now()) &&
           before - unsent_bytes_ < max_page_bytes / 4) {
      const auto next = unsent_.extract(unsent_.begin());
      v1::RecordedFrame& frame = *response.add_frames();
      *frame.mutable_time() = to_proto(next.key() - began_);
      frame.set_direction(std::string(to_string(next.mapped().direction)));
      frame.set_data(std::string(as_text(next.mapped().bytes)));
      unsent_bytes_ -= next.mapped().size();
    }
    if (!response.frames().empty()) return call_.send(response);
    if (!ended_) return send_soon();
    failure_ ? call_.fail(*failure_) : call_.finish();
  }

  static inline std::uint64_t last_id = 0;

  Loop& loop_;
  Taps& taps_;
  Call& call_;
  std::string port_;
  Taps::iterator place_;
  std::uint64_t id_ = ++last_id;
  Time began_ = loop_.now();
  Time said_{};
  std::multimap<Time, Unsent> unsent_;
  std::size_t unsent_bytes_ = 0;
  bool is_behind_ = false;
  bool ended_ = false;
  std::optional<Error> failure_;
  Timer timer_;
};

void record_frames(Farm& farm, const v1::RecordFramesRequest& request, const SharedCall& call) {
  Unit& unit = only_target(farm, request.target());
  call->job = std::make_unique<Recorder>(unit, port_of(unit, request.port()), *call);
}

v1::EndRecordingResponse end_recording(Farm& farm, const v1::EndRecordingRequest& request) {
  for (const auto& [device, tap] : farm.services().taps) {
    auto* recorder = dynamic_cast<Recorder*>(tap);
    if (recorder == nullptr || recorder->id() != request.id()) continue;
    recorder->end(std::nullopt);
    return {};
  }
  throw Error(Refusal::not_found, "no such recording is running", "id");
}

v1::ExportDeviceResponse export_device(Farm& farm, const v1::ExportDeviceRequest& request) {
  Unit& unit = only_target(farm, request.target());
  return export_unit(farm, unit, port_of(unit, request.port()));
}

}  // namespace

void add_record_calls(Control& control) {
  control.add(record_frames);
  control.add(end_recording);
  control.add(export_device);
}

}  // namespace wirefarm
