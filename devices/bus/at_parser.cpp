#include "devices/bus/at_parser.hpp"

#include <algorithm>

#include "devices/core/text.hpp"

namespace wirefarm::phone {
namespace {

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool take(std::string_view& rest, char letter) {
  if (!rest.starts_with(letter)) return false;
  rest.remove_prefix(1);
  return true;
}

// No digits mean zero. Anything too large for a register comes out as 256.
int take_number(std::string_view& rest) {
  int number = 0;
  for (; !rest.empty() && is_digit(rest.front()); rest.remove_prefix(1)) {
    number = std::min(number * 10 + (rest.front() - '0'), 256);
  }
  return number;
}

std::optional<AtCommand> take_command(std::string_view& rest) {
  AtCommand command{take(rest, '&') ? "&" : ""};
  if (rest.empty() || rest.front() < 'a' || rest.front() > 'z') return std::nullopt;
  command.name += rest.front();
  rest.remove_prefix(1);
  if (command.name == "d") {
    command.dial_string = rest;
    rest = {};
    return command;
  }
  command.number = take_number(rest);
  if (command.name != "s" || take(rest, '?')) return command;
  if (!take(rest, '=')) return std::nullopt;
  command.value = take_number(rest);
  return command;
}

}  // namespace

std::optional<std::string> LineEditor::add(char letter) {
  if (state_ == State::in_line) {
    const bool overflowed = line_.size() > max_line_size;
    if (letter == '\r') {
      state_ = State::seeking;
      return last_line_ = line_;
    }
    if (letter == '\b' && !overflowed && !line_.empty()) line_.pop_back();
    if (static_cast<unsigned char>(letter) >= ' ' && !overflowed) line_ += letter;
    return std::nullopt;
  }
  const bool after_a = state_ == State::after_a;
  state_ = letter == 'A' || letter == 'a' ? State::after_a : State::seeking;
  if (after_a && letter == '/') return last_line_;
  if (after_a && (letter == 'T' || letter == 't')) {
    state_ = State::in_line;
    line_.clear();
  }
  return std::nullopt;
}

std::vector<AtCommand> parse_line(std::string_view line) {
  if (line.size() > max_line_size) return {{"error"}};
  std::string text = to_lower(line);
  std::erase(text, ' ');
  std::vector<AtCommand> commands;
  for (std::string_view rest = text; !rest.empty();) {
    const auto command = take_command(rest);
    commands.push_back(command.value_or(AtCommand{"error"}));
    if (!command) break;
  }
  return commands;
}

std::string digits_in(std::string_view dial_string) {
  std::string digits;
  std::ranges::copy_if(dial_string, std::back_inserter(digits), is_digit);
  return digits;
}

}  // namespace wirefarm::phone
