#include "devices/bus/at_parser.hpp"

#include <algorithm>
#include <cctype>

namespace wirefarm::phone {
namespace {

using Form = AtCommand::Form;

bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

bool take(std::string_view& rest, std::string_view start) {
  if (!rest.starts_with(start)) return false;
  rest.remove_prefix(start.size());
  return true;
}

std::string take_first(std::string_view& rest, std::size_t size) {
  const std::string_view taken = rest.substr(0, size);
  rest.remove_prefix(taken.size());
  return std::string(taken);
}

// Without its leading zeros.
std::string take_number(std::string_view& rest) {
  take_first(rest, rest.find_first_not_of('0'));
  const std::string digits = take_first(rest, rest.find_first_not_of("0123456789"));
  return digits.empty() ? "0" : digits;
}

// It runs to a semicolon or the end of the line.
AtCommand take_extended(std::string_view& rest) {
  AtCommand command{take_first(rest, rest.find_first_of("=?;")), Form::run};
  if (take(rest, "=?")) {
    command.form = Form::test;
  } else if (take(rest, "?")) {
    command.form = Form::read;
  } else if (take(rest, "=")) {
    command.form = Form::set;
    command.value = take_first(rest, rest.find(';'));
  }
  return rest.empty() || take(rest, ";") ? command : AtCommand{};
}

AtCommand take_command(std::string_view& rest) {
  if (rest.front() == '+') return take_extended(rest);
  const bool prefixed = rest.find_first_of("&%\\") == 0;
  const std::string name = take_first(rest, prefixed ? 2 : 1);
  if (name == "D") return {name, Form::set, take_first(rest, rest.size())};
  const std::string number = take_number(rest);
  if (name != "S") return {name, Form::set, number};
  if (take(rest, "?")) return {name + number, Form::read};
  return take(rest, "=") ? AtCommand{name + number, Form::set, take_number(rest)} : AtCommand{};
}

}  // namespace

std::optional<std::string> LineEditor::add(char letter, char terminator, char backspace) {
  if (state_ == State::in_line) {
    const bool overflowed = line_.size() > max_line_size;
    if (letter == terminator) {
      state_ = State::seeking;
      return last_line_ = line_;
    }
    if (overflowed) return std::nullopt;
    if (letter == backspace && !line_.empty()) line_.pop_back();
    if (letter != backspace && static_cast<unsigned char>(letter) >= ' ') line_ += letter;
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
  std::string text;
  for (const char letter : line) {
    if (letter != ' ') text += static_cast<char>(std::toupper(static_cast<unsigned char>(letter)));
  }
  std::vector<AtCommand> commands;
  for (std::string_view rest = text; !rest.empty();) commands.push_back(take_command(rest));
  return commands;
}

std::string digits_in(std::string_view dial_string) {
  std::string digits;
  std::ranges::copy_if(dial_string, std::back_inserter(digits), is_digit);
  return digits;
}

}  // namespace wirefarm::phone
