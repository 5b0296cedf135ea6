#include "devices/bus/modem.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"

namespace wirefarm::phone {
namespace {

using ResultWord = std::pair<Result, std::string_view>;

constexpr ResultWord result_words[] = {
    {Result::ok, "OK"},
    {Result::connect, "CONNECT"},
    {Result::ring, "RING"},
    {Result::no_carrier, "NO CARRIER"},
    {Result::error, "ERROR"},
    {Result::busy, "BUSY"},
    {Result::no_answer, "NO ANSWER"},
};

// The speeds that Hayes gave a CONNECT code of their own.
constexpr std::pair<std::int64_t, int> speed_codes[] = {
    {1200, 5}, {2400, 10}, {4800, 11}, {9600, 12}};

// The commands that are not settings, with the numbers that may follow them and what they print.
struct Action {
  std::string_view name;
  std::string_view numbers;
  std::string_view text;
};

constexpr Action actions[] = {
    {"A", "0"},
    {"H", "0"},
    {"O", "0,1"},
    {"P", "0"},
    {"T", "0"},
    {"Z", "0,1"},
    {"&F", "0-2"},
    {"&V", "0"},
    {"&W", "0,1"},
    {"I", "0-9", "wirefarm"},
    {"+GMI", "", "wirefarm"},
    {"+GMM", "", "phone"},
    {"+GMR", "", "1"},
    {"+GCAP", "", "+GCAP: +FCLASS,+MS,+ES,+DS"},
};

constexpr int escape_length = 3;

bool starts_call(const AtCommand& command) {
  return command.name == "A" || command.name == "D" || command.name == "O";
}

}  // namespace

Modem::Modem(Context& context, Line& line) : context_(context), line_(line) { load_profile(); }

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
  const char terminator = character("S3");
  const char backspace = character("S5");
  while (!line && used < bytes.size()) {
    line = editor_.add(static_cast<char>(bytes[used++]), terminator, backspace);
  }
  if (settings_.number("E") == 1) send(as_text(bytes.first(used)));
  if (!line) return used;
  run(*line);
  line_.on_settings_changed();
  return used;
}

// The escape is three characters with silence on both sides. Under instant timing, the edges of a
// write stand for the silence.
void Modem::watch_for_escape(ByteView data) {
  const Duration guard = std::chrono::milliseconds(20) * settings_.number("S12");
  const bool timed = context_.keeps_delays();
  const bool after_silence = context_.now() - std::exchange(last_data_, context_.now()) >= guard;
  if (timed && after_silence && guard > Duration::zero()) escapes_ = 0;

  const int escape = settings_.number("S2");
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
  const int rule = settings_.number("&D");
  if (rule == 1) return on_escape_timer();
  if (rule >= 2 && !is_on_hook()) {
    hang_up("DTR dropped");
    say(Result::ok);
  }
  if (rule != 3) return;
  load_profile();
  line_.on_settings_changed();
}

bool Modem::on_ring() {
  rings_ = std::min(rings_ + 1, 255);
  say(Result::ring);
  const int wanted = settings_.number("S0");
  if (wanted == 0 || (settings_.number("&D") >= 2 && !dtr_)) return false;
  if (rings_ >= wanted) start_call({"A"});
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
  const bool hears_busy_tone = settings_.number("X") >= 3;
  say(result == Result::busy && !hears_busy_tone ? Result::no_carrier : result);
}

bool Modem::on_data(ByteView data) {
  if (mode_ == Mode::data) send(as_text(data));
  return mode_ == Mode::data;
}

DeviceLines Modem::lines(bool carrier, bool ringing) const {
  return {.dsr = carrier || settings_.number("&S") == 0,
          .dcd = carrier || settings_.number("&C") == 0,
          .ri = ringing};
}

void Modem::run(const std::string& line) {
  context_.note("command", fmt::format("AT{}", printable(line)));
  if (line.size() > max_line_size) return say(Result::error);
  for (const AtCommand& command : parse_line(line)) {
    if (const Outcome outcome = run(command)) return say(*outcome);
    if (starts_call(command)) return;
  }
  say(Result::ok);
}

Modem::Outcome Modem::run(const AtCommand& command) {
  if (command.name == "D") return start_call(command);
  if (command.name == "S1") return access_ring_count(command);
  if (const auto text = settings_.run(command)) {
    if (!text->empty()) say(*text);
    return std::nullopt;
  }
  const auto* action = std::ranges::find(actions, command.name, &Action::name);
  if (action == std::end(actions) || command.form == AtCommand::Form::read) return Result::error;
  if (command.form == AtCommand::Form::test) return std::nullopt;
  if (!is_in_range(command.value, action->numbers)) return Result::error;
  if (!action->text.empty()) say(action->text);
  return act(command);
}

Modem::Outcome Modem::act(const AtCommand& command) {
  const std::string& name = command.name;
  if (starts_call(command)) return start_call(command);
  if (name == "H" || name == "Z") hang_up("AT" + name);
  if (name == "&F") settings_ = {};
  if (name == "&V") say(fmt::format("ACTIVE PROFILE: {}", settings_.profile()));
  if (name == "&W") context_.set("profile", settings_.profile());
  if (name != "Z") return std::nullopt;
  load_profile();
  return Result::ok;
}

// It counts, so it is no part of a profile.
Modem::Outcome Modem::access_ring_count(const AtCommand& command) {
  if (command.form == AtCommand::Form::read) {
    say(register_text(rings_));
    return std::nullopt;
  }
  if (!is_in_range(command.value, "0-255")) return Result::error;
  rings_ = std::stoi(command.value);
  return std::nullopt;
}

Modem::Outcome Modem::start_call(const AtCommand& command) {
  if ((command.name == "O") == is_on_hook()) return Result::error;
  if (command.name == "O") {
    on_connect();
    return std::nullopt;
  }
  mode_ = Mode::connecting;
  if (command.name == "A") {
    line_.pick_up();
  } else {
    line_.dial_out(digits_in(command.value));
  }
  return std::nullopt;
}

void Modem::hang_up(const std::string& reason) {
  if (is_on_hook()) return;
  mode_ = Mode::command;
  line_.put_down(reason);
}

void Modem::load_profile() {
  settings_ = Settings::from_profile(context_.properties().text("profile"));
}

void Modem::say(Result result) {
  if (settings_.number("Q") == 1) return;
  const std::int64_t speed = context_.properties().integer("baud");
  const bool with_speed =
      result == Result::connect && settings_.number("W") > 0 && settings_.number("X") > 0;
  if (settings_.number("V") == 1) {
    const auto* found = std::ranges::find(result_words, result, &ResultWord::first);
    return say(fmt::format("{}{}", found->second, with_speed ? fmt::format(" {}", speed) : ""));
  }
  int code = static_cast<int>(result);
  for (const auto& [rate, its_code] : speed_codes) {
    if (with_speed && rate == speed) code = its_code;
  }
  send(fmt::format("{}{}", code, character("S3")));
}

void Modem::say(std::string_view information) {
  const std::string new_line{character("S3"), character("S4")};
  send(fmt::format("{}{}{}", settings_.number("V") == 1 ? new_line : "", information, new_line));
}

void Modem::send(std::string_view text) { context_.send(modem_port, as_bytes(text), {}); }

}  // namespace wirefarm::phone
