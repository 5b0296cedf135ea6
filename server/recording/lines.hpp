// What the readers of both formats are given.
#pragma once

#include "server/recording/recording.hpp"

namespace wirefarm::recording {

// A text's lines, trimmed, without the blank ones.
class Lines {
 public:
  explicit Lines(std::string_view text) : rest_(text) {}

  std::optional<std::string_view> next();
  int number() const { return number_; }  // Of the last that was given.
  bool at_end() const;

 private:
  std::string_view rest_;
  int number_ = 0;
};

// Both give the times as the file has them, and throw LineError.
std::vector<Entry> read_json_lines(Lines lines);
std::vector<Entry> read_socat_log(Lines lines);

bool is_from_socat(std::string_view line);

}  // namespace wirefarm::recording
