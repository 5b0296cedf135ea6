// A file's text, made fit for libyaml. That reads YAML 1.1, while JSON and YAML 1.2 allow more.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace wirefarm {

// From UTF-16 and UTF-32. Other bytes stay as they are. Throws Error.
std::string to_utf8(std::string_view bytes);

class YamlText {
 public:
  // Takes UTF-8, UTF-16 and UTF-32, with any line ending. Throws Error.
  explicit YamlText(std::string_view bytes);

  // UTF-8, with stand-ins for the bytes that libyaml would refuse or take for line breaks.
  const std::string& text() const { return text_; }

  // A parsed value, with those bytes put back.
  std::string restore(std::string_view value) const;

  // Lines and columns count from 0, and columns are characters, as in libyaml's marks.
  std::size_t line_count() const { return line_starts_.size(); }
  std::string_view line(std::size_t number) const;
  std::string_view line_before(std::size_t number, std::size_t column) const;

  // If the parser stopped at something that is allowed, writes that in a way which it takes.
  bool rephrase(std::size_t number, std::size_t column, std::string_view problem);

 private:
  bool replace_tabs(std::size_t first_line);
  void find_lines();

  std::string text_;
  bool has_stand_ins_ = false;
  std::vector<std::size_t> line_starts_;
};

// Whether a line reads as "key: ..." or "- ...".
bool looks_like_entry(std::string_view line);

}  // namespace wirefarm
