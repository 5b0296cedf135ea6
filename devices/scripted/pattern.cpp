#include "devices/scripted/pattern.hpp"

#include <charconv>
#include <set>

#include <boost/container/small_vector.hpp>
#include <re2/re2.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/scripted/regex_options.hpp"

namespace wirefarm::scripted {
namespace {

using Form = Field::Form;

constexpr int max_program_size = 10'000;
constexpr char any_text[] = ".+?";
constexpr std::string_view any_integer = R"([-+]?\d+)";
constexpr std::string_view any_number = R"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)";

std::shared_ptr<const RE2> compile(const std::string& expression, bool ignores_case) {
  auto regex = std::make_shared<const RE2>(expression, regex_options(ignores_case));
  if (!regex->ok()) throw Error("the regular expression is wrong: " + printable(regex->error()));
  return regex;
}

std::string expression_for(const ValueSpec& property) {
  std::vector<std::string> ways;
  for (const std::string& choice : property.choices) ways.push_back(RE2::QuoteMeta(choice));
  if (property.type == ValueType::integer) ways.emplace_back(any_integer);
  if (property.type == ValueType::number) ways.emplace_back(any_number);
  return ways.empty() ? any_text : join(ways, "|");
}

std::string expression_for(const Field& field, const ValueSpec* property) {
  if (field.form == Form::regex) return field.format;
  if (field.width > 0) return fmt::format(".{{{}}}", field.width);
  if (field.form == Form::bytes) return ".*?";
  if (field.form == Form::number) return std::string(any_number);
  if (field.format.ends_with("c}")) return ".";
  if (field.form == Form::integer)
    return std::string(field.base > 10 ? "[[:xdigit:]]+" : any_integer);
  return property != nullptr ? expression_for(*property) : any_text;
}

std::optional<Value> read(const Field& field, std::string_view bytes) {
  if (field.form == Form::binary) return field.binary.read(as_bytes(bytes));
  if (field.form != Form::integer && field.form != Form::number) return std::string(bytes);
  if (field.format.ends_with("c}")) return std::int64_t{as_bytes(bytes)[0]};
  bytes = trim(bytes);
  if (field.form == Form::number) return parse_number(bytes);
  if (bytes.starts_with('+')) bytes.remove_prefix(1);
  std::int64_t number = 0;
  const char* const end = bytes.data() + bytes.size();
  const auto result = std::from_chars(bytes.data(), end, number, field.base);
  if (result.ec != std::errc() || result.ptr != end) return std::nullopt;
  return number;
}

}  // namespace

std::string Capture::text() const {
  const std::string text = to_text(value);
  return field != nullptr && field->form == Form::bytes ? to_hex(as_bytes(text)) : printable(text);
}

Pattern::Pattern(std::string_view text, const Schema& properties, bool ignores_case)
    : text_(text), shape_(text), ignores_case_(ignores_case) {
  if (shape_.constant()) return;
  std::string expression;
  std::set<std::string_view> names;
  int group = 1;
  for (const auto& [literal, field] : shape_.pieces()) {
    expression += RE2::QuoteMeta(literal);
    if (!field) continue;
    if (!field->name.empty() && !names.insert(field->name).second)
      throw Error(fmt::format("{{{}}} is captured twice", field->name));
    const std::string part = expression_for(*field, properties.find(field->name));
    is_plain_ = groups_.empty() && part == any_text && !ignores_case;
    expression += '(' + part + ')';
    groups_.push_back(group++);
    if (field->form == Form::regex)
      group += compile(field->format, false)->NumberOfCapturingGroups();
  }
  regex_ = compile(expression, ignores_case);
  if (regex_->ProgramSize() > max_program_size) throw Error("this request is too intricate");
  if (regex_->NumberOfCapturingGroups() != group - 1)
    throw Error("a regular expression reaches beyond its field");
}

std::size_t Pattern::intricacy() const {
  constexpr std::size_t of_any_regex = 100;
  return regex_ ? of_any_regex + regex_->ProgramSize() : 0;
}

std::optional<Captures> Pattern::match(std::string_view bytes) const {
  if (!regex_) {
    const std::string& literal = shape_.pieces()[0].literal;
    const bool same = ignores_case_ ? to_lower(bytes) == to_lower(literal) : bytes == literal;
    return same ? std::optional(Captures()) : std::nullopt;
  }
  // RE2 is quickest when it is not asked where the groups are, and a lone field's place is known.
  const bool is_lone = groups_.size() == 1;
  boost::container::small_vector<re2::StringPiece, 8> found(groups_.back() + 1);
  const std::string& before = shape_.pieces().front().literal;
  const std::string& after = shape_.pieces().back().literal;
  const bool fits =
      is_plain_ ? bytes.size() > before.size() + after.size() && bytes.starts_with(before) &&
                      bytes.ends_with(after)
                : regex_->Match({bytes.data(), bytes.size()}, 0, bytes.size(), RE2::ANCHOR_BOTH,
                                found.data(), is_lone ? 0 : static_cast<int>(found.size()));
  if (!fits) return std::nullopt;
  if (is_lone)
    found[1] = {bytes.data() + before.size(), bytes.size() - before.size() - after.size()};
  Captures captures;
  captures.reserve(groups_.size());
  auto group = groups_.begin();
  for (const auto& [literal, field] : shape_.pieces()) {
    if (!field) continue;
    const re2::StringPiece part = found[*group++];
    auto value = read(*field, {part.data(), part.size()});
    if (!value) return std::nullopt;
    if (!field->name.empty()) captures.push_back({field->name, std::move(*value), &*field});
  }
  return captures;
}

}  // namespace wirefarm::scripted
