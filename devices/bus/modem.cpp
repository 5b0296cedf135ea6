#include "devices/bus/modem.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"

namespace wirefarm::phone {
namespace {

constexpr std::pair<Result, std::string_view> result_words[] = {
    {Result::ok, "OK"},
    {Result::connect, "CONNECT"},
    {Result::ring, "RING"},
    {Result::no_carrier, "NO CARRIER"},
    {Result::error, "ERROR"},
    {Result::busy, "BUSY"},
    {Result::no_answer, "NO ANSWER"},
};

// The numbers that may follow each command. L, M, X, &C and &K are there because most set-up
// strings have them, and change nothing.
struct Syntax {
  std::string_view name;
  std::string_view numbers;
};

constexpr Syntax syntax[] = {
    {"a", "0"},    {"d", "0"},     {"e", "01"}, {"h", "0"},   {"i", "0"},  {"o", "0"},
    {"q", "01"},   {"v", "01"},    {"z", "0"},  {"&d", "02"}, {"&f", "0"}, {"l", "0123"},
    {"m", "0123"}, {"x", "01234"}, {"&c", "1"}, {"&k", "03"},
};

struct RegisterSpec {
  int number;
  std::uint8_t initial;
};

// S6, S8, S9 and S11 time the dialling of a real modem. Here they only hold their values.
constexpr RegisterSpec register_specs[] = {{0, 0}, {1, 0}, {2, '+'}, {6, 2},   {7, 50},
                                           {8, 2}, {9, 6}, {10, 14}, {11, 95}, {12, 50}};

constexpr int escape_length = 3;

bool is_known(const AtCommand& command) {
  const auto* found = std::ranges::find(syntax, command.name, &Syntax::name);
  return found != std::end(syntax) && command.number < 10 &&
         found->numbers.find(concat(command.number)) != std::string_view::npos;
}

}  // namespace

Modem::Modem(Context& context, Line& line) : context_(context), line_(line) { restore_defaults(); }

void Modem::receive(const Frame& frame) {
  Frame rest = frame;
  while (!rest.bytes.empty() && mode_ != Mode::data) {
    if (frame.line_error) return;
    rest.bytes = rest.bytes.subspan(receive_commands(rest.bytes));
  }
  if (rest.bytes.empty()) return;
  watch_for_escape(rest.bytes);
  line_.carry(rest);
}

// Returns how many bytes it used: up to the end of a line, which may change the mode.
std::size_t Modem::receive_commands(ByteView bytes) {
  if (mode_ == Mode::connecting) {
    // Any key gives up the call, but not the LF that many programs put after CR.
    if (bytes.front() == '\n') return 1;
    hang_up("a key was pressed");
    say(Result::no_carrier);
    return 1;
  }
  std::size_t used = 0;
  std::optional<std::string> line;
  while (!line && used < bytes.size()) line = editor_.add(static_cast<char>(bytes[used++]));
  if (echo_) send(as_text(bytes.first(used)));
  if (line) run(*line);
  return used;
}

// The escape is three characters with silence on both sides. Under instant timing, the edges of a
// write stand for the silence.
void Modem::watch_for_escape(ByteView data) {
  const Duration guard = std::chrono::milliseconds(20) * registers_[guard_fiftieths];
  const bool timed = context_.keeps_delays();
  const bool after_silence = context_.now() - std::exchange(last_data_, context_.now()) >= guard;
  if (timed && after_silence && guard > Duration::zero()) escapes_ = 0;

  const std::uint8_t escape = registers_[escape_character];
  const bool only_escapes = escape < 0x80 && std::ranges::count(data, escape) == std::ssize(data) &&
                            escapes_ + std::ssize(data) <= escape_length;
  const bool counts = only_escapes && (escapes_ > 0 || after_silence || !timed);
  escapes_ = counts ? escapes_ + static_cast<int>(data.size()) : 0;

  context_.stop_timer(timer::escape);
  if (escapes_ < escape_length) return;
  if (!timed) return on_escape_timer();
  context_.start_timer(timer::escape, guard);
}

void Modem::on_escape_timer() {
  escapes_ = 0;
  if (mode_ != Mode::data) return;
  mode_ = Mode::online_command;
  say(Result::ok);
}

void Modem::on_dtr(bool on) {
  const bool dropped = std::exchange(dtr_, on) && !on;
  if (!dropped) return;
  editor_.clear();
  if (!obeys_dtr_ || is_on_hook()) return;
  hang_up("DTR dropped");
  say(Result::ok);
}

bool Modem::on_ring() {
  if (registers_[ring_count] < 255) ++registers_[ring_count];
  say(Result::ring);
  if (registers_[answer_rings] == 0 || (obeys_dtr_ && !dtr_)) return false;
  if (registers_[ring_count] >= registers_[answer_rings]) start_call({"a"});
  return true;
}

void Modem::on_connect() {
  mode_ = Mode::data;
  last_data_ = context_.now();
  escapes_ = 0;
  editor_.clear();
  context_.stop_timer(timer::escape);
  say(Result::connect);
}

void Modem::on_call_ended(Result result) {
  mode_ = Mode::command;
  say(result);
}

// What comes while the gateway has escaped to commands is lost.
void Modem::on_data(ByteView data) {
  if (mode_ == Mode::data) send(as_text(data));
}

void Modem::run(const std::string& line) {
  context_.note("command", concat("AT", printable(line)));
  for (const AtCommand& command : parse_line(line)) {
    if (const Outcome outcome = run(command)) return say(*outcome);
    if (command.name == "a" || command.name == "d" || command.name == "o") return;
  }
  say(Result::ok);
}

Modem::Outcome Modem::run(const AtCommand& command) {
  static constexpr std::pair<std::string_view, bool Modem::*> switches[] = {
      {"e", &Modem::echo_},
      {"v", &Modem::verbose_},
      {"q", &Modem::quiet_},
      {"&d", &Modem::obeys_dtr_}};
  const std::string& name = command.name;
  if (name == "s") return access_register(command);
  if (!is_known(command)) return Result::error;
  if (name == "a" || name == "d" || name == "o") return start_call(command);
  for (const auto& [letter, setting] : switches) {
    if (name == letter) this->*setting = command.number != 0;
  }
  if (name == "i") say("wirefarm");
  if (name == "h" || name == "z") hang_up(name == "h" ? "ATH" : "ATZ");
  if (name == "z" || name == "&f") restore_defaults();
  return name == "z" ? Outcome(Result::ok) : std::nullopt;
}

Modem::Outcome Modem::access_register(const AtCommand& command) {
  if (std::ranges::count(register_specs, command.number, &RegisterSpec::number) == 0 ||
      command.value > 255) {
    return Result::error;
  }
  std::uint8_t& content = registers_[command.number];
  if (command.value) {
    content = static_cast<std::uint8_t>(*command.value);
  } else {
    say(concat(1000 + content).substr(1));
  }
  return std::nullopt;
}

Modem::Outcome Modem::start_call(const AtCommand& command) {
  if ((command.name == "o") == is_on_hook()) return Result::error;
  if (command.name == "o") {
    on_connect();
    return std::nullopt;
  }
  mode_ = Mode::connecting;
  if (command.name == "a") {
    line_.pick_up();
  } else {
    line_.dial_out(digits_in(command.dial_string));
  }
  return std::nullopt;
}

void Modem::hang_up(const std::string& reason) {
  if (is_on_hook()) return;
  mode_ = Mode::command;
  line_.put_down(reason);
}

void Modem::restore_defaults() {
  for (const RegisterSpec& spec : register_specs) registers_[spec.number] = spec.initial;
  echo_ = verbose_ = obeys_dtr_ = true;
  quiet_ = false;
}

void Modem::say(Result result) {
  if (quiet_) return;
  if (!verbose_) return send(concat(static_cast<int>(result), '\r'));
  for (const auto& [code, word] : result_words) {
    if (code == result) say(word);
  }
}

void Modem::say(std::string_view information) {
  send(concat(verbose_ ? "\r\n" : "", information, "\r\n"));
}

void Modem::send(std::string_view text) { context_.send(modem_port, to_bytes(text), {}); }

}  // namespace wirefarm::phone
