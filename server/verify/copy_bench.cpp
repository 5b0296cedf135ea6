#include "server/unit/unit.hpp"
#include "server/verify/bench.hpp"

namespace wirefarm::verify {
namespace {

// An endpoint whose client is this program.
class Plug final : public Transport {
 public:
  explicit Plug(std::function<void(ByteView)> on_output) : on_output_(std::move(on_output)) {}

  void connect() {
    if (std::exchange(connected_, false)) listener_->on_disconnect();
    hung_up_ = false;
    connected_ = listening_;
    if (connected_) listener_->on_connect({});
  }

  void hang_up(HangUp /*manner*/) override { hung_up_ = true; }
  bool is_open() const { return connected_ && !hung_up_; }
  void write(ByteView bytes) { listener_->on_arrival({bytes}); }

 private:
  // So that a reply comes whole, when the device begins it: as `record` would have it.
  Traits traits() const override { return {.keeps_time = true}; }

  void start(TransportListener& listener) override { listener_ = &listener; }
  void stop_listening() override { listening_ = false; }
  void listen() override { listening_ = true; }
  bool listening() const override { return listening_; }
  std::string url() const override { return {}; }
  bool connected() const override { return connected_; }
  void pause_input(bool /*paused*/) override {}

  bool send(ByteView bytes, const Peer* /*to*/) override {
    if (is_open() && !bytes.empty()) on_output_(bytes);
    return true;
  }

  std::function<void(ByteView)> on_output_;
  TransportListener* listener_ = nullptr;
  bool listening_ = false;
  bool connected_ = false;
  bool hung_up_ = false;
};

class CopyBench final : public Bench {
 public:
  CopyBench(Unit& unit, PortId port, std::size_t max_log_size)
      : loop_(unit.loop()), max_log_size_(max_log_size) {
    auto plug = std::make_unique<Plug>([this](ByteView bytes) {
      is_full() ? loop_.stop() : note(now(), Direction::from_device, bytes);
    });
    plug_ = plug.get();
    unit.ports().add({port}, unit.name() + "/verify", std::move(plug));
  }

  ~CopyBench() override { plug_->hang_up({}); }  // The farm outlives this.

 private:
  bool is_copy() const override { return true; }
  void connect() override {
    loop_.run_event([this] { plug_->connect(); });
  }

  Time now() const override { return loop_.now(); }

  void wait_until(Time time) override {
    if (time > now()) {
      loop_.advance(time - now(), [this] { loop_.stop(); });
      loop_.run();
    }
    if (is_full()) throw Error("the device says far more than the recording has");
  }

  void send(ByteView request) override {
    note(now(), Direction::to_device, request);
    if (!plug_->is_open()) connect();
    if (plug_->is_open()) loop_.run_event([&] { plug_->write(request); });
  }

  bool is_full() const { return log().size() >= max_log_size_; }

  Loop& loop_;
  std::size_t max_log_size_;
  Plug* plug_;
};

}  // namespace

std::unique_ptr<Bench> make_copy_bench(Unit& unit, std::size_t port, std::size_t max_log_size) {
  return std::make_unique<CopyBench>(unit, port, max_log_size);
}

}  // namespace wirefarm::verify
