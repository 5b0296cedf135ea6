#include "devices/webchip/chip.hpp"

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/webchip/names.hpp"
#include "devices/webchip/protocols.hpp"

namespace wirefarm::webchip {
namespace {

using namespace std::chrono_literals;

constexpr int babble_burst = 32;

template <class Names, class Enum>
std::string name_in(const Names& names, Enum value) {
  return std::string(names[static_cast<std::size_t>(value)]);
}

}  // namespace

Chip::Chip(Context& context)
    : context_(context),
      id_(parse_id(context.properties().text("device_id"))),
      registers_(Registers::from_settings(context.properties(), false)),
      table_(context),
      loader_(context),
      mcu_(context),
      telephone_(context, *this),
      receiver_(context) {}

const Protocol& Chip::protocol(PortId port) const { return port == mcu_port ? mcunet : mcuap; }

std::optional<LineSettings> Chip::line(PortId port) const {
  if (port == mcu_port) return std::nullopt;
  return LineSettings{.baud = registers_.baud()};
}

void Chip::on_power_on() {
  table_.follow_declarations();
  configure();
  settle();
}

void Chip::on_frame(PortId port, const Frame& frame) {
  if (port == gateway_port) return hear(frame);
  if (const auto registers = mcu_.receive(frame)) write_registers(*registers);
  settle();
}

void Chip::on_timer(TimerId timer) {
  switch (timer) {
    case timer::discovery:
      finish_discovery();
      break;
    case timer::mcu:
      mcu_.on_timeout();
      break;
    case timer::erase:
      finish_erase();
      break;
    case timer::restart:
      restart("a table was loaded");
      break;
    case timer::call:
      telephone_.on_timeout();
      break;
    default:
      babble();
  }
  settle();
}

void Chip::on_disturbance() {
  receiver_.on_disturbance();
  session_.on_disturbance();
  mcu_.on_disturbance();
}

void Chip::on_properties_changed(const Values& before) {
  const Values& now = context_.properties();
  id_ = parse_id(now.text("device_id"));
  registers_.set_sleep(now.boolean("sleep"));
  if (!mcu_.has_firmware() && Registers::settings_differ(before, now)) configure();
  settle();
}

void Chip::on_memory_changed(MemoryId /*memory*/) {
  table_.adopt_memory();
  forget_table();
  settle();
}

void Chip::on_clients_changed(PortId /*port*/) {
  if (mcu_.has_firmware() != had_firmware_) configure();
  settle();
}

void Chip::on_fault(std::string_view name, const Values& /*parameters*/) {
  if (name == fault::babble) return babble();
  if (table_.erase()) forget_table();
  settle();
}

void Chip::on_fault_end(std::string_view /*name*/) { context_.stop_timer(timer::babble); }

void Chip::on_action(std::string_view action, const Values& arguments) {
  if (action == "raise_event") {
    raise_event(arguments);
  } else if (action == "call") {
    telephone_.call(registers_, table_.is_valid());
    registers_.set_sleep(false);
  } else if (action == "clear_super_password") {
    // The signal is read just after a reset (datasheet 11.2.2).
    context_.set("super_password", std::string());
    context_.note("super_password", "cleared");
    restart("the super password was cleared");
  } else {
    restart("the RST pin");
  }
  settle();
}

// The five uses of /STATE (datasheet 7.4).
void Chip::refresh() {
  const Time now = context_.now();
  const bool blinking = loaded_at_ && now < *loaded_at_ + blink_time;
  show("state_signal", blinking ? (now - *loaded_at_) % 1s < 500ms
                                : mcu_.is_configuring() || now < indicator_until_ ||
                                      telephone_.state() == Telephone::State::connecting);
}

void Chip::on_plugged(phone::Exchange* exchange) {
  telephone_.plug(exchange);
  if (exchange == nullptr) return settle();
  mcu_.builtin().has_modem = true;
  if (mcu_.has_firmware()) {
    telephone_.follow(registers_, table_.is_valid());
  } else {
    configure();
  }
  settle();
}

phone::Ring Chip::on_ring() {
  const phone::Ring ring = telephone_.on_ring(registers_, table_.is_valid());
  if (ring == phone::Ring::answered) registers_.set_sleep(false);
  settle();
  return ring;
}

void Chip::on_progress(phone::Progress progress) {
  telephone_.on_progress(progress);
  settle();
}

void Chip::configure() {
  abandon_request();
  had_firmware_ = mcu_.has_firmware();
  mcu_.configure([this](const Registers& registers) { write_registers(registers); });
}

void Chip::write_registers(const Registers& registers) {
  if (registers.reset()) return restart("the Reset bit of CHIP_CTL");
  registers_ = registers;
  telephone_.follow(registers_, table_.is_valid());
}

void Chip::restart(const std::string& reason) {
  context_.note("restart", reason);
  for (const TimerId timer : {timer::discovery, timer::erase, timer::restart}) {
    context_.stop_timer(timer);
  }
  mcu_.cancel();
  request_.reset();
  discovery_.reset();
  directory_.reset();
  loaded_at_.reset();
  erasing_ = registered_ = false;
  disconnect("the chip restarted");
  session_.on_restart();
  telephone_.on_restart();
  registers_.set_sleep(false);
  show("sleep", false);
  configure();
}

void Chip::disconnect(const std::string& reason) {
  session_.close();
  mcu_.online = false;
  loader_.abort(reason);
  if (directory_) directory_->rewind();
}

void Chip::forget_table() {
  abandon_request();
  loader_.abort("the flash changed");
  directory_.reset();
}

void Chip::raise_event(const Values& arguments) {
  if (mcu_.has_firmware()) {
    throw Error(Refusal::precondition,
                "firmware is attached to the mcu port, and raises the events");
  }
  const auto event = mcu_.builtin().raise(arguments.text("name"), arguments.text("value"));
  registers_.set_sleep(false);
  if (!table_.is_valid()) return context_.note("event_dropped", "the chip has no table");
  directory().raise(event.object.storage, event.object.address, event.data);
  if (context_.properties().boolean("dial_on_event")) telephone_.call_if_free(registers_);
}

void Chip::babble() {
  Bytes burst(babble_burst);
  for (std::uint8_t& byte : burst) byte = static_cast<std::uint8_t>(context_.random() >> 32);
  context_.send(gateway_port, burst, {});
  context_.start_timer(timer::babble, babble_burst * line(gateway_port)->byte_time());
}

// Every event ends here: what depends on the chip's state is brought into line with it.
void Chip::settle() {
  if (!has_link() && session_.connection() != Connection::none) {
    abandon_request();
    if (registers_.modem()) session_.inform(session_.server());
    disconnect("the link dropped");
    session_.forget();
  }
  show("sleep", registers_.sleep());
  show("chip_ctl", std::int64_t{registers_.chip_ctl});
  show("phy_sel", std::int64_t{registers_.phy_sel});
  show("mode_sel", std::int64_t{registers_.mode_sel});
  show("activity", name_in(activity_names, activity()));
  show("registered", registered_);
  show("connection", name_in(connection_names, session_.connection()));
  show("call", name_in(Telephone::state_names, telephone_.state()));
  show("mcu", std::string(had_firmware_ ? "firmware" : "built_in"));
  show("events_waiting", static_cast<std::int64_t>(directory_ ? directory_->events_waiting() : 0));
  show("table_error", !table_.is_valid());
  show("super_password_set", loader_.has_super_password());
}

void Chip::show(std::string_view property, Value value) {
  if (context_.properties().get(property) != value) context_.set(property, std::move(value));
}

Chip::Activity Chip::activity() const {
  if (erasing_) return Activity::erasing;
  if (loaded_at_) return Activity::restarting;
  if (mcu_.is_configuring()) return Activity::configuring;
  return loader_.is_loading() ? Activity::loading : Activity::running;
}

bool Chip::has_link() const {
  return registers_.link() &&
         (!registers_.modem() || telephone_.state() == Telephone::State::online);
}

Directory& Chip::directory() {
  if (!directory_) {
    directory_ = std::make_unique<Directory>(context_, mcu_, table_.objects(),
                                             [this](const Answer& answer) { finish(answer); });
  }
  return *directory_;
}

}  // namespace wirefarm::webchip
