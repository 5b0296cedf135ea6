// The text of Hayes commands: finding command lines in what is typed, and taking them apart.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace wirefarm::phone {

// The most characters between AT and the end of the line.
inline constexpr std::size_t max_line_size = 80;

class LineEditor {
 public:
  // Returns what stood after AT, when the character completes a line. A line that was too long
  // comes back one character over the limit.
  std::optional<std::string> add(char letter, char terminator, char backspace);

  void clear() { state_ = State::seeking; }

 private:
  enum class State { seeking, after_a, in_line };

  State state_ = State::seeking;
  std::string line_;
  std::string last_line_;  // For "A/".
};

struct AtCommand {
  enum class Form {
    run,   // +GMI
    set,   // E1, H, S7=30, +IFC=2,2
    read,  // S7?, +IFC?
    test,  // +IFC=?
  };

  // In upper case: "E", "&D", "S7", "+IFC". It is empty where the line stops making sense.
  std::string name;
  Form form = Form::set;
  std::string value;  // A number that is left out is "0". After D, it is the rest of the line.
};

// Takes any text.
std::vector<AtCommand> parse_line(std::string_view line);

// The number in a dial string, without its modifiers and punctuation.
std::string digits_in(std::string_view dial_string);

}  // namespace wirefarm::phone
