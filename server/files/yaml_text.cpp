#include "server/files/yaml_text.hpp"

#include <algorithm>
#include <cctype>

#include <boost/locale/encoding_utf.hpp>
#include <fmt/core.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

namespace conv = boost::locale::conv;
using Utf8 = boost::locale::utf::utf_traits<char>;

// A byte's stand-in is this plus its value: the last characters for private use.
constexpr char32_t first_stand_in = 0x10FF00;

std::string stand_in_for(char byte) {
  std::string text;
  Utf8::encode(first_stand_in + static_cast<unsigned char>(byte), std::back_inserter(text));
  return text;
}

template <class Unit>
std::string from_wide(std::string_view bytes, bool big_endian) {
  std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
  for (std::size_t at = 0; at < units.size() * sizeof(Unit); ++at) {
    const std::size_t place = big_endian ? sizeof(Unit) - 1 - at % sizeof(Unit) : at % sizeof(Unit);
    units[at / sizeof(Unit)] |=
        static_cast<Unit>(char32_t{static_cast<unsigned char>(bytes[at])} << 8 * place);
  }
  try {
    return conv::utf_to_utf<char>(units, conv::stop);
  } catch (const conv::conversion_error&) {
    throw Error(
        fmt::format("this begins as UTF-{} but is not; save it as UTF-8", 8 * sizeof(Unit)));
  }
}

// JSON escapes a character past U+FFFF as two halves, which libyaml refuses.
std::string join_surrogates(std::string_view json) {
  const auto half = [&](std::size_t at, unsigned first) -> std::optional<unsigned> {
    if (at + 6 > json.size() || json.substr(at, 2) != "\\u") return std::nullopt;
    const auto code = parse_integer(fmt::format("0x{}", json.substr(at + 2, 4)));
    return code && *code >> 10 == first >> 10 ? std::optional(*code & 0x3FF) : std::nullopt;
  };
  std::string joined;
  for (std::size_t at = 0; at < json.size();) {
    const auto high = half(at, 0xD800);
    const auto low = high ? half(at + 6, 0xDC00) : std::nullopt;
    const std::size_t size = low ? 12 : json[at] == '\\' ? 2 : 1;
    joined +=
        low ? fmt::format("\\U{:08X}", 0x10000 + (*high << 10 | *low)) : json.substr(at, size);
    at += size;
  }
  return joined;
}

// A byte that is not UTF-8 decodes to a number past every character.
bool needs_stand_in(char32_t code) {
  return (code < ' ' && code != '\t' && code != '\n') || (code >= 0x7F && code < 0xA0) ||
         code == 0x2028 || code == 0x2029 || code == 0xFFFE || code == 0xFFFF ||
         code >= first_stand_in;
}

// These are all that libyaml takes in an anchor's name.
bool is_name_letter(char letter) {
  return std::isalnum(static_cast<unsigned char>(letter)) != 0 || letter == '-' || letter == '_';
}

// It would end the anchor &a:b at the colon without complaint, and take the rest for the value.
bool splits_anchor(std::string_view before, std::string_view rest) {
  if (rest.substr(0, 1).find_first_of(":?%@`") != 0 || rest.size() < 2 || !is_name_letter(rest[1]))
    return false;
  while (!before.empty() && is_name_letter(before.back())) before.remove_suffix(1);
  return before.ends_with('&') || before.ends_with('*');
}

std::string spell_out(std::string_view name) {
  std::string spelt;
  for (const char letter : name) {
    spelt += is_name_letter(letter) ? std::string(1, letter)
                                    : fmt::format("_{:02X}_", static_cast<unsigned char>(letter));
  }
  return spelt;
}

}  // namespace

// YAML 1.2, section 5.2: without a byte-order mark, the first character is ASCII.
std::string to_utf8(std::string_view bytes) {
  const auto is_zero = [&](std::size_t at) { return at < bytes.size() && bytes[at] == '\0'; };
  if (is_zero(0) && is_zero(1)) return from_wide<char32_t>(bytes, true);
  if (is_zero(2) && is_zero(3)) return from_wide<char32_t>(bytes, false);
  if (is_zero(0) || bytes.starts_with("\xFE\xFF")) return from_wide<char16_t>(bytes, true);
  if (is_zero(1) || bytes.starts_with("\xFF\xFE")) return from_wide<char16_t>(bytes, false);
  return std::string(bytes);
}

YamlText::YamlText(std::string_view bytes) {
  constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
  std::string text = to_utf8(bytes);
  if (text.starts_with(byte_order_mark)) text.erase(0, byte_order_mark.size());
  if (text.ends_with('\x1A')) text.pop_back();  // Old editors end a file with Ctrl-Z.
  if (trim(text).starts_with('{')) text = join_surrogates(text);
  for (auto at = text.begin(), next = at; at != text.end(); at = next) {
    const char32_t code = Utf8::decode(next, text.end());
    if (code == '\r') {
      if (next == text.end() || *next != '\n') text_ += '\n';
    } else if (needs_stand_in(code) || splits_anchor(text_, {at, text.end()})) {
      text_ += stand_in_for(*at);
      has_stand_ins_ = true;
      next = at + 1;
    } else {
      text_.append(at, next);
    }
  }
  find_lines();
}

std::string YamlText::restore(std::string_view value) const {
  if (!has_stand_ins_) return std::string(value);
  std::string restored;
  for (const char *at = value.begin(), *next = at; at != value.end(); at = next) {
    const char32_t code = Utf8::decode(next, value.end());
    code >= first_stand_in ? restored += static_cast<char>(code - first_stand_in)
                           : restored.append(at, next);
  }
  return restored;
}

std::string_view YamlText::line(std::size_t number) const {
  if (number >= line_count()) return {};
  const std::string_view rest = std::string_view(text_).substr(line_starts_[number]);
  return rest.substr(0, rest.find('\n'));
}

std::string_view YamlText::line_before(std::size_t number, std::size_t column) const {
  const std::string_view whole = line(number);
  const char* end = whole.begin();
  for (; column > 0 && end != whole.end(); --column) Utf8::decode(end, whole.end());
  return {whole.begin(), end};
}

bool YamlText::rephrase(std::size_t number, std::size_t column, std::string_view problem) {
  if (number >= line_count()) return false;
  const std::size_t at = line_starts_[number] + line_before(number, column).size();
  const std::string_view rest = line(number).substr(at - line_starts_[number]);
  const std::string_view word = rest.substr(0, rest.find_first_of(" \t,[]{}"));
  const bool tab_is_content = problem.ends_with("indentation space is expected") && column > 0 &&
                              !trim(rest).empty() && !looks_like_entry(rest);
  if (rest.starts_with('\t') && !tab_is_content) return replace_tabs(number);

  if (problem == "found unknown directive name" || problem == "found incompatible YAML document" ||
      (at == 0 && word == "...")) {
    text_.insert(line_starts_[number], "#");
  } else if (problem == "found unknown escape character" && rest.starts_with("\\'")) {
    text_.erase(at, 1);
  } else if (problem.ends_with("alphabetic or numeric character") && word != spell_out(word)) {
    text_.replace(at, word.size(), spell_out(word));
  } else if (tab_is_content || (word.size() > 1 && word[0] == ':')) {  // Such as {text: VOL:?}
    text_.replace(at, 1, stand_in_for(text_[at]));
    has_stand_ins_ = true;
  } else if (problem == "found unexpected ':'") {  // A key with no value, such as {labels:}
    text_.insert(at + 1, " ");
  } else if (problem.ends_with("whitespace or line break") &&
             rest.starts_with('}')) {  // {a: !!str}
    text_.insert(at, " ");
  } else {
    return false;
  }
  find_lines();
  return true;
}

// A tab may come before anything but an entry. In the text that '|' or '>' begins, it is content.
bool YamlText::replace_tabs(std::size_t first_line) {
  bool replaced = false;
  for (std::size_t number = first_line; number < line_count(); ++number) {
    const std::string_view row = line(number);
    const std::size_t indent = std::min(row.find_first_not_of(" \t"), row.size());
    if (row.find('\t') < indent && looks_like_entry(row)) break;
    for (std::size_t at = 0; at < std::min(row.find_first_not_of(" \t-?:"), row.size()); ++at) {
      if (row[at] != '\t') continue;
      text_[line_starts_[number] + at] = ' ';
      replaced = true;
    }
    if (row.find_first_of("|>") != row.npos) break;
  }
  return replaced;
}

void YamlText::find_lines() {
  line_starts_ = {0};
  for (std::size_t at = 0; at + 1 < text_.size(); ++at) {
    if (text_[at] == '\n') line_starts_.push_back(at + 1);
  }
}

bool looks_like_entry(std::string_view line) {
  line = trim(line);
  if (line.find_first_of("#[{") == 0) return false;
  return line == "-" || line.starts_with("- ") || line.starts_with("-\t") || line.ends_with(':') ||
         line.find(": ") != line.npos || line.find(":\t") != line.npos;
}

}  // namespace wirefarm
