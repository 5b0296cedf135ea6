// The text of Hayes commands: finding command lines in what is typed, and taking them apart.
#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace wirefarm::phone {

// The most characters between AT and CR.
inline constexpr std::size_t max_line_size = 80;

class LineEditor {
 public:
  // Returns what stood between AT and CR, when the character completes a line. A line that was too
  // long comes back one character over the limit.
  std::optional<std::string> add(char letter);

  void clear() { state_ = State::seeking; }

 private:
  enum class State { seeking, after_a, in_line };

  State state_ = State::seeking;
  std::string line_;
  std::string last_line_;  // For "A/".
};

struct AtCommand {
  std::string name;  // In lower case: "e", "&d". It is "error" where the line stops making sense.
  int number = 0;    // What follows the name: the 1 of E1, the 7 of S7.
  std::optional<int> value;  // Of Sn=value. Sn? has none.
  std::string dial_string;   // The rest of the line after D.
};

// Takes any text.
std::vector<AtCommand> parse_line(std::string_view line);

// The number in a dial string, without its modifiers and punctuation.
std::string digits_in(std::string_view dial_string);

}  // namespace wirefarm::phone
