// A device of a user's model: it opens frames, finds their rules, and is those rules' host.
#include "devices/scripted/device.hpp"

#include "devices/bus/subscriber.hpp"
#include "devices/core/named.hpp"
#include "devices/scripted/request_index.hpp"
#include "devices/scripted/runner.hpp"

namespace wirefarm::scripted {
namespace {

bool has_address(const Schema& properties) {
  return std::ranges::any_of(properties,
                             [](const ValueSpec& spec) { return spec.identity && !spec.for_bus; });
}

class ScriptedDevice final : public Device, public phone::Subscriber, Host {
 public:
  ScriptedDevice(std::shared_ptr<const Behaviour> behaviour, RuleContext& context)
      : behaviour_(std::move(behaviour)),
        context_(context),
        runner_(*this, parts().script ? &*parts().script : nullptr) {
    update_lines();
  }

  const Protocol& protocol(PortId port) const override { return behaviour_->protocol(port); }
  std::optional<LineSettings> line(PortId port) const override { return lines_[port]; }

  void on_power_on() override;
  void on_frame(PortId port, const Frame& frame) override;
  void on_timer(TimerId timer) override { runner_.on_timer(timer); }
  void on_properties_changed(const Values& before) override;
  void on_client(PortId port, const Peer& client, bool arrived) override;
  void on_action(std::string_view action, const Values& arguments) override {
    announce(action, occasion_of_action(action, arguments));
  }

  // It has a modem that answers at the first ring. A call is a client.
  std::int64_t number() const override { return context_.properties().integer(phone_number); }
  void on_plugged(phone::Exchange* /*exchange*/) override { is_on_line_ = false; }
  phone::Ring on_ring() override { return phone::Ring::answered; }
  void on_progress(phone::Progress progress) override;

 private:
  // Replies to the commands of one frame, which leave as one.
  struct Joined {
    const Rule* first = nullptr;
    Output output;
  };

  const Behaviour::Parts& parts() const { return behaviour_->parts(); }
  void announce(std::string_view event, Occasion occasion);
  void take_command(std::string_view command, Occasion occasion);
  void send_joined();
  void transmit(const Rule& rule, const Output& output);
  void update_lines();

  RuleContext& context() const override { return context_; }
  Scope scope() const override { return {context_.model(), context_.properties().schema(), true}; }
  const std::vector<const Rule*>& listeners() const override { return behaviour_->listeners(); }
  Random& random(const Rule& /*rule*/) override { return random_; }
  Variation::Progress common_start(const Rule& rule) override {
    return {powered_on_, 0, Random(context_.seed(), rule.name)};
  }
  void start_timer(TimerId timer, Duration after) override { context_.start_timer(timer, after); }
  void stop_timer(TimerId timer) override { context_.stop_timer(timer); }
  void check(const NamedValues& values) const override;
  void set(const NamedValues& values) override;
  bool write(MemoryId memory, std::size_t offset, ByteView bytes) override {
    return context_.write(memory, offset, bytes);
  }
  void send(const Rule& rule, const Output& output) override;
  void run_action(const OperationSpec& action, const Values& arguments) override {
    runner_.raise(Rule::Cause::event, action.name, occasion_of_action(action.name, arguments));
  }
  void hang_up(PortId port, const std::optional<Peer>& client) override;

  std::shared_ptr<const Behaviour> behaviour_;
  RuleContext& context_;
  Runner runner_;
  Random random_{0, ""};
  Time powered_on_{};
  std::vector<std::optional<LineSettings>> lines_;
  Joined* joined_ = nullptr;
  std::vector<std::uint64_t> connections_;
  std::optional<std::uint64_t> dismissed_;  // It hung up on this one, so its requests are void.
  bool is_on_line_ = false;
};

void ScriptedDevice::on_power_on() {
  random_ = Random(context_.random(), "");
  powered_on_ = context_.now();
  for (const Rule* rule : listeners()) {
    if (rule->cause == Rule::Cause::period) runner_.start_period(*rule);
  }
  announce(event::power_on, {});
}

void ScriptedDevice::on_frame(PortId port, const Frame& frame) {
  const auto report = [this](std::string_view finding, std::string detail) {
    context_.report(fmt::format("{}.{}", context_.model().name, finding), std::move(detail));
  };
  if (frame.from.endpoint == dismissed_) return;
  if (frame.kind == FrameKind::oversized) return report("bad_frame", "it is too long");
  if (frame.kind == FrameKind::corrupt) return report("bad_frame", "its framing is wrong");
  if (frame.kind != FrameKind::whole) return;
  const Port& formats = parts().ports[port];
  Bytes scratch;
  std::string_view body;
  try {
    body = as_text(formats.requests.open(frame.bytes, scratch));
  } catch (const Error& error) {
    return report(error.field() == "checksum" ? "bad_checksum" : "bad_frame", error.what());
  }

  Joined joined;
  const std::string& separator = formats.requests.separator;
  if (!separator.empty() && !formats.replies.separator.empty() && body.find(separator) != body.npos)
    joined_ = &joined;
  const Occasion occasion{.port = port, .client = frame.from, .excused = context_.is_excused()};
  const auto take = [&](std::string_view command) {
    if (frame.from.endpoint != dismissed_) take_command(command, occasion);
    runner_.run_raised();
  };
  formats.requests.split(body, std::cref(take));
  send_joined();
  joined_ = nullptr;
}

void ScriptedDevice::take_command(std::string_view command, Occasion occasion) {
  occasion.frame = command;
  const Rule* nearest = nullptr;
  std::string why;
  bool is_for_another = false;
  for (const Rule* rule : behaviour_->index().candidates(command)) {
    auto captures = rule->request.value().match(command);
    if (!captures) continue;
    occasion.values = std::move(*captures);
    const auto objection = runner_.object_to(*rule, occasion);
    if (!objection) return void(runner_.run(*rule, std::move(occasion)));
    is_for_another |= objection->is_for_another;
    // That a fault does not strike explains little.
    if (nearest != nullptr && (nearest->fault.empty() || !rule->fault.empty())) continue;
    nearest = rule;
    why = ", but " + objection->text;
  }
  if (is_for_another) return;

  occasion.values.clear();
  const std::optional<Rule>& otherwise = parts().otherwise;
  // Where a script takes what is left, nothing is amiss.
  if (!otherwise || !otherwise->steps[0].run || !otherwise->steps[0].run->is_hook()) {
    const bool is_stray = context_.is_stray();
    if (is_stray && has_address(context_.properties().schema())) return;
    if (nearest == nullptr) nearest = behaviour_->index().nearest(command);
    std::string text = fmt::format("no rule fits {}", quote(spell(as_bytes(command))));
    if (nearest != nullptr) {
      text += fmt::format("; the nearest is {} with {}{}", quote(nearest->name),
                          quote(nearest->request.value().text()), why);
    }
    occasion.values.push_back({"nearest", text});
    if (!is_stray) context_.note("no_rule", std::move(text));
  }
  if (otherwise && !runner_.object_to(*otherwise, occasion))
    runner_.run(*otherwise, std::move(occasion));
}

void ScriptedDevice::on_properties_changed(const Values& before) {
  update_lines();
  for (const ValueSpec* spec : before.differences(context_.properties()))
    runner_.raise(Rule::Cause::change, spec->name, occasion_of_change(*spec, before.get(*spec)));
  runner_.run_raised();
}

void ScriptedDevice::on_client(PortId port, const Peer& client, bool arrived) {
  arrived ? connections_.push_back(client.endpoint)
          : void(std::erase(connections_, client.endpoint));
  announce(arrived ? event::connect : event::disconnect, {.port = port, .client = client});
}

void ScriptedDevice::hang_up(PortId port, const std::optional<Peer>& client) {
  send_joined();
  if (client && (is_on_line_ || std::ranges::count(connections_, client->endpoint) > 0))
    dismissed_ = client->endpoint;
  context_.hang_up(port, client);
}

void ScriptedDevice::on_progress(phone::Progress progress) {
  const bool is_on_line = progress == phone::Progress::carrier;
  if (is_on_line) dismissed_.reset();  // Every call comes through the same endpoint.
  if (std::exchange(is_on_line_, is_on_line) != is_on_line)
    announce(is_on_line ? event::connect : event::disconnect, {.port = 0});
}

void ScriptedDevice::announce(std::string_view event, Occasion occasion) {
  runner_.raise(Rule::Cause::event, event, std::move(occasion));
  runner_.run_raised();
}

void ScriptedDevice::check(const NamedValues& values) const {
  if (context_.model().validate == nullptr) return;
  Values next = context_.properties();
  for (const auto& [name, value] : values) next.set(name, value);
  context_.model().validate(next);
}

void ScriptedDevice::set(const NamedValues& values) {
  for (const auto& [name, value] : values) {
    const ValueSpec& spec = context_.properties().spec(name);
    const Value& before = context_.properties().get(spec);
    if (before != value && !listeners().empty())
      runner_.raise(Rule::Cause::change, name, occasion_of_change(spec, before));
    context_.set(name, value);
  }
  if (context_.model().validate != nullptr) update_lines();
}

void ScriptedDevice::send(const Rule& rule, const Output& output) {
  if (joined_ == nullptr || !output.is_reply) return transmit(rule, output);
  const FrameFormat& format = parts().ports[output.port].replies;
  if (joined_->first != nullptr) {
    try {
      const std::string body = joined_->output.body + format.separator + output.body;
      joined_->output.frame = format.seal(as_bytes(body));
      joined_->output.body = body;
      return;
    } catch (const Error&) {
      send_joined();  // The frame is full.
    }
  }
  *joined_ = {&rule, output};
}

void ScriptedDevice::send_joined() {
  if (joined_ != nullptr && joined_->first != nullptr)
    transmit(*std::exchange(joined_->first, nullptr), joined_->output);
}

void ScriptedDevice::transmit(const Rule& rule, const Output& output) {
  if (output.frame.empty()) return;
  context_.send(output.port, output.frame,
                {.to = output.to,
                 .awaited = output.is_reply,
                 .protocol = &behaviour_->protocol_of(rule, output.port)});
}

void ScriptedDevice::update_lines() {
  lines_.resize(parts().ports.size());
  for (PortId port = 0; port < lines_.size(); ++port)
    lines_[port] = behaviour_->line(port, context_.properties());
}

}  // namespace

std::unique_ptr<Device> make_device(std::shared_ptr<const Behaviour> behaviour,
                                    RuleContext& context) {
  return std::make_unique<ScriptedDevice>(std::move(behaviour), context);
}

Occasion occasion_of_change(const ValueSpec& property, const Value& before) {
  return {.values = {{"property", property.name}, {"before", before}}};
}

Occasion occasion_of_action(std::string_view action, const Values& arguments) {
  Occasion occasion{.values = {{"action", std::string(action)}}};
  for (const ValueSpec& spec : arguments.schema())
    occasion.values.push_back({spec.name, arguments.get(spec)});
  return occasion;
}

}  // namespace wirefarm::scripted
