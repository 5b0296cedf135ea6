#include "server/explore/output_pattern.hpp"

#include <algorithm>
#include <set>

#include <re2/re2.h>

#include "devices/core/text.hpp"

namespace wirefarm::explore {
namespace {

constexpr std::size_t most_named = 5;

// A time or a number is one token, so that none of it counts if its last digit varies.
Words tokens_of(const std::string& line) {
  static const RE2 token(R"(([\w.:+-]+|\s+|.))", RE2::Latin1);
  Words tokens;
  re2::StringPiece rest(line);
  for (std::string each; RE2::Consume(&rest, token, &each);) tokens.push_back(each);
  return tokens;
}

std::string shown(const std::string& line) {
  constexpr std::size_t longest = 200;
  return '"' + printable(line.substr(0, longest)) + (line.size() > longest ? "...\"" : "\"");
}

}  // namespace

Words lines_of(std::string_view text) {
  Words lines;
  while (!text.empty()) {
    const std::size_t end = std::min(text.find('\n'), text.size());
    lines.emplace_back(text.substr(0, end));
    text.remove_prefix(std::min(end + 1, text.size()));
  }
  return lines;
}

bool OutputPattern::Line::fits(const std::string& text) const {
  if (is_free || text == example) return true;
  const Words theirs = tokens_of(text);
  if (theirs.size() != tokens.size()) return false;
  for (std::size_t at = 0; at < tokens.size(); ++at) {
    if (!varies[at] && theirs[at] != tokens[at]) return false;
  }
  return true;
}

void OutputPattern::learn(const Words& lines) {
  if (!std::exchange(has_learnt_, true)) {
    for (const std::string& text : lines) lines_.push_back({text});
    return;
  }
  length_varies_ |= lines.size() != lines_.size();
  if (length_varies_) {
    const std::set<std::string_view> present(lines.begin(), lines.end());
    std::erase_if(lines_, [&](const Line& line) {
      return !line.tokens.empty() || line.is_free || !present.contains(line.example);
    });
    return;
  }
  for (std::size_t number = 0; number < lines.size(); ++number) {
    Line& line = lines_[number];
    if (line.fits(lines[number])) continue;
    line.tokens = tokens_of(line.example);
    line.varies.resize(line.tokens.size());
    const Words theirs = tokens_of(lines[number]);
    line.is_free = theirs.size() != line.tokens.size();
    for (std::size_t at = 0; !line.is_free && at < theirs.size(); ++at)
      line.varies[at] = line.varies[at] || theirs[at] != line.tokens[at];
  }
}

std::optional<std::string> OutputPattern::difference_in(const Words& lines) const {
  const std::set<std::string_view> present(lines.begin(), lines.end());
  for (std::size_t at = 0; at < lines_.size(); ++at) {
    const Line& line = lines_[at];
    if (length_varies_ ? !present.contains(line.example) : at >= lines.size())
      return "the output lacks " + shown(line.example);
    if (!length_varies_ && !line.fits(lines[at])) {
      return fmt::format("line {} of the output is {}, not {}", at + 1, shown(lines[at]),
                         shown(line.example));
    }
  }
  if (length_varies_ || lines.size() == lines_.size()) return std::nullopt;
  return "the output also has " + shown(lines[lines_.size()]);
}

Words OutputPattern::left_out() const {
  if (length_varies_) {
    return {fmt::format("the output, whose length varies, but for {} lines that it always has",
                        lines_.size())};
  }
  Words names;
  for (std::size_t number = 0; number < lines_.size(); ++number) {
    const Line& line = lines_[number];
    if (line.tokens.empty() && !line.is_free) continue;
    if (names.size() == most_named) return names.emplace_back("parts of more lines"), names;
    std::string pattern;
    for (std::size_t at = 0; at < line.tokens.size(); ++at)
      pattern += line.varies[at] ? "*" : line.tokens[at];
    names.push_back(line.is_free
                        ? fmt::format("line {} of the output", number + 1)
                        : fmt::format("each * in line {}, {}", number + 1, shown(pattern)));
  }
  return names;
}

}  // namespace wirefarm::explore
