#include "devices/core/text.hpp"
#include "devices/webchip/chip.hpp"
#include "devices/webchip/framing.hpp"
#include "devices/webchip/names.hpp"
#include "devices/webchip/payloads.hpp"

namespace wirefarm::webchip {
namespace {

using namespace std::chrono_literals;

constexpr Duration max_discovery_delay = 500ms;  // Datasheet 10.4.
constexpr Duration erase_time = 10s;             // Datasheet 11.2.1 and 11.2.3.

// Our conventions.
constexpr Duration turnaround_time = 2ms;
constexpr Duration indicator_time = 50ms;

std::string describe(const Packet& request) {
  const std::string_view command = name_of(request.command);
  return is_legal_name(request.name) ? fmt::format("{} {}", command, request.name)
                                     : std::string(command);
}

std::string complaint_about_name(const Packet& request, const CommandSpec& spec) {
  if (!request.name_ends) return "the name does not end with NUL";
  if (!spec.names_object) return request.name.empty() ? "" : "the name must be empty";
  return is_legal_name(request.name) ? ""
                                     : fmt::format("{} is not a legal name", quote(request.name));
}

}  // namespace

void Chip::hear(const Frame& frame) {
  if (!has_link()) return;
  const auto packet = receiver_.read(frame);
  if (!packet) {
    session_.lose_count();
    return yield_discovery();
  }
  const bool open_call = packet->command == Command::discover && packet->device == zero_id;
  const bool addressed = packet->device == id_ || packet->device == broadcast_id || open_call;
  if (packet->up) {
    if (addressed)
      context_.report(finding::up_in_request, fmt::format("{} is lost", describe(*packet)));
    return yield_discovery();
  }
  if (!addressed) return session_.overhear(*packet);
  accept({*packet, frame.from});
  settle();
}

void Chip::accept(const Request& request) {
  const bool own = request.device == id_;
  if (erasing_) {
    if (own)
      blame_if_aware(finding::sent_during_erase, fmt::format("{} is lost", describe(request)));
    return session_.lose_count();
  }
  registers_.set_sleep(false);
  registered_ = registered_ || own;
  telephone_.on_valid_data();
  flash_indicator();
  if (request.command == Command::discover) return start_discovery(request);
  if (const Packet* reply = session_.earlier_reply(request)) {
    if (auto stuck = session_.follow_repeat(request)) {
      context_.report(finding::sequence_stuck, std::move(*stuck));
    }
    return transmit(request, *reply);
  }
  if (loaded_at_ || (request_ && *request_ == request)) return;

  if (!own) {
    session_.forget();
  } else if (auto gap = session_.follow(request)) {
    context_.report(finding::sequence_gap, std::move(*gap));
  }
  if (request_ || (mcu_.is_configuring() && request.command != Command::reset)) {
    return transmit(request, reply_to(request, {.busy = true}));
  }
  request_ = std::make_unique<Request>(request);
  if (const auto refusal = check_request(request)) return finish(*refusal);
  execute();
}

void Chip::start_discovery(const Request& request) {
  if (!request.name.empty() || request.data != Bytes{0}) {
    context_.report(finding::malformed_frame, "a DISV has 00 00 after its command");
  }
  if (request.device == id_) context_.report(finding::addressed_disv, "the DISV gets no reply");
  session_.lose_count();
  interrupt_load(request);
  if (registered_ || loaded_at_) return;
  discovery_ = std::make_unique<Request>(request);
  if (!context_.keeps_delays()) return finish_discovery();
  const std::uint64_t delay = context_.random() % (max_discovery_delay.count() + 1);
  context_.start_timer(timer::discovery, Duration(delay));
}

// Somebody else is answering, so this chip leaves the DISV to them (datasheet 10.4).
void Chip::yield_discovery() {
  if (discovery_) context_.stop_timer(timer::discovery);
  discovery_.reset();
}

void Chip::finish_discovery() {
  const auto request = std::move(discovery_);
  if (registered_ || !has_link() || context_.bus_is_busy()) return;
  transmit(*request, reply_to(*request, {.data = payloads::discovery_reply()}));
}

// Returns the answer to a request that is not to be carried out.
std::optional<Answer> Chip::check_request(const Request& request) {
  const bool loads = request.command == Command::write_table;
  const auto refuse = [&](const std::string& reason) {
    return loads ? loader_.refuse_part(reason) : Answer{.error = reason};
  };
  const auto breach = [&](std::string_view code, const std::string& reason) {
    // A broadcast also reaches chips that it was not meant for.
    if (request.device == id_)
      context_.report(code, fmt::format("{}: {}", describe(request), reason));
    return refuse(reason);
  };
  if (!loads) interrupt_load(request);
  const CommandSpec* spec = find_command(request.command);
  if (spec == nullptr) {
    return breach(finding::unknown_command, fmt::format("no command has the code {}",
                                                        to_hex({{std::uint8_t(request.command)}})));
  }
  if (const std::string complaint = complaint_about_name(request, *spec); !complaint.empty()) {
    return breach(finding::illegal_name, complaint);
  }
  if (lacks_connection(request, *spec)) {
    const bool had_one = context_.properties().boolean("has_connected");
    if (session_.is_disturbed() || (had_one && session_.sender_may_be_unaware(request))) {
      return refuse("this server has no connection");
    }
    return breach(finding::not_connected,
                  loads ? "no CONT with the super password came first" : "no CONT came first");
  }
  if (request.command != Command::reset &&
      (context_.properties().boolean("busy") || context_.fault(fault::busy) != nullptr)) {
    return Answer{.busy = true};
  }
  if (context_.fault(fault::error_reply) != nullptr) return Answer{.error = "a fault struck"};
  return std::nullopt;
}

bool Chip::lacks_connection(const Request& request, const CommandSpec& spec) const {
  const Connection connection = session_.connection_of(request.server);
  if (request.command == Command::write_table) return connection != Connection::super;
  if (connection != Connection::none) return false;
  // With security on, access takes a password (datasheet 8.3). The old super password is one.
  if (request.writes_super_password())
    return registers_.security() && !loader_.has_super_password();
  return spec.needs_connection || (request.command == Command::reset && registers_.security());
}

// Any command but WRPR ends a load (datasheet 11.2.3).
void Chip::interrupt_load(const Request& request) {
  if (!loader_.is_loading()) return;
  blame_if_aware(finding::load_interrupted,
                 fmt::format("{} came during a load", describe(request)));
  loader_.abort(fmt::format("{} came", describe(request)));
}

// For a rule that a server can keep only if it knows what the chip is doing.
void Chip::blame_if_aware(std::string_view code, std::string detail) {
  if (!session_.is_disturbed()) context_.report(code, std::move(detail));
}

void Chip::execute() {
  const Packet& request = *request_;
  if (request.command == Command::write_table || request.writes_super_password()) {
    return write_flash();
  }
  switch (request.command) {
    case Command::connect:
      return finish(connect(request));
    case Command::disconnect:
      disconnect("DICN came");
      session_.inform(request.server);
      return finish({});
    case Command::reset:
      return finish({.sequel = Answer::Sequel::restart});
    default:
      if (!table_.is_valid()) return finish({.error = "the chip has no table"});
      if (request.command == Command::read_table) return finish(read_table(request));
      directory().execute(request, session_);
  }
}

Answer Chip::connect(const Packet& request) {
  disconnect("CONT came");
  const std::string_view password = payloads::password_in(request.data);
  const bool super = loader_.is_super_password(password);
  if (!super && registers_.security() && password != context_.properties().text("password")) {
    session_.inform(request.server);
    return {.error = "the password is wrong"};
  }
  const std::size_t size = super || !mcu_.is_present() ? super_buffer_size : mcu_.data_size();
  session_.open(request, super ? Connection::super : Connection::ordinary, size);
  show("has_connected", true);
  mcu_.online = true;
  return {.data = payloads::connect_reply(size)};
}

Answer Chip::read_table(const Packet& request) {
  const Bytes table = table_.bytes();
  const auto offset = payloads::offset_in(request.data);
  if (!offset || *offset > table.size()) {
    return {.error = fmt::format("the data is not an offset from 0 to {}", table.size())};
  }
  const auto part = payloads::read_table_reply(table, *offset, session_.buffer_size());
  return {.data = part.data, .more = part.more};
}

void Chip::write_flash() {
  const bool loads = request_->command == Command::write_table;
  const auto answer = loads ? loader_.write_table(*request_, session_.is_disturbed())
                            : loader_.write_super_password(request_->data);
  if (answer) return finish(*answer);
  directory_.reset();
  context_.note("erase", "the property table");
  if (!context_.keeps_delays()) return write_flash();
  erasing_ = true;
  context_.start_timer(timer::erase, erase_time);
}

void Chip::finish_erase() {
  erasing_ = false;
  if (request_->command == Command::write_table && !loader_.is_loading()) {
    return finish(loader_.refuse_part("the load was aborted during the erase"));
  }
  write_flash();
}

void Chip::finish(const Answer& answer) {
  const auto request = std::move(request_);
  if (!answer.error.empty())
    context_.note("refused", fmt::format("{}: {}", describe(*request), answer.error));
  const Packet reply = reply_to(*request, answer);
  if (!answer.busy && request->device == id_) session_.remember(*request, reply);
  transmit(*request, reply);

  if (answer.sequel == Answer::Sequel::none) return;
  session_.inform(request->server);
  if (answer.sequel == Answer::Sequel::restart) return restart("RESET came");
  if (!context_.keeps_delays()) return restart("a table was loaded");
  loaded_at_ = context_.now();
  context_.start_timer(timer::restart, blink_time + dark_time);
}

// Gives up a request that waits for the MCU, because what it rests on is about to change.
void Chip::abandon_request() {
  if (!request_ || erasing_) return;
  mcu_.cancel();
  finish({.busy = true});
}

Packet Chip::reply_to(const Packet& request, const Answer& answer) const {
  const bool name_fits = request.name_ends && request.name.size() <= max_name_size;
  return {.server = request.server,
          .device = id_,
          .event = directory_ && directory_->events_waiting() > 0,
          .busy = answer.busy,
          .up = true,
          .table_error = !table_.is_valid(),
          .sequence = request.sequence,
          .more = answer.more,
          .error = !answer.error.empty(),
          .command = request.command,
          .name = answer.name.value_or(name_fits ? request.name : ""),
          .data = answer.data};
}

void Chip::transmit(const Request& request, Packet reply) {
  const bool discovery = request.command == Command::discover;
  if (!has_link() || request.no_ack || (request.device == broadcast_id && !discovery)) return;
  if (context_.fault(fault::wrong_sequence) != nullptr) {
    reply.sequence = static_cast<std::uint8_t>((reply.sequence + 1) % sequence_count);
  }
  Bytes frame = enframe(reply);
  if (context_.fault(fault::bad_crc) != nullptr) frame.back() ^= 0xFF;
  // A DISV is answered the moment that the chip stops listening.
  const Duration delay = context_.keeps_delays() && !discovery ? turnaround_time : 0ms;
  context_.send(gateway_port, frame, {request.from, delay});
  flash_indicator();
}

void Chip::flash_indicator() {
  if (context_.keeps_delays()) indicator_until_ = context_.now() + indicator_time;
}

}  // namespace wirefarm::webchip
