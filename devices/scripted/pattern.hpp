#pragma once

#include <memory>

#include "devices/core/values.hpp"
#include "devices/scripted/template.hpp"

namespace re2 {
class RE2;
}

namespace wirefarm::scripted {

// A value that came with a rule's cause.
struct Capture {
  std::string name;
  Value value;
  const Field* field = nullptr;  // If a request gave it.
  bool sets_property = false;

  // For people, and for matching.
  std::string text() const;
};

using Captures = std::vector<Capture>;

// A template that requests are held against.
class Pattern {
 public:
  // A field without a format takes the form of its property, if `properties` has it. Throws Error.
  Pattern(std::string_view text, const Schema& properties, bool ignores_case);

  const std::string& text() const { return text_; }
  const Template& shape() const { return shape_; }
  const re2::RE2* regex() const { return regex_.get(); }  // Null if it has no fields.

  std::size_t intricacy() const;  // A measure of the memory that it takes.

  std::optional<Captures> match(std::string_view bytes) const;

 private:
  std::string text_;
  Template shape_;
  bool ignores_case_;
  bool is_plain_ = false;  // One field that takes anything, which needs no RE2 to match.
  std::shared_ptr<const re2::RE2> regex_;
  std::vector<int> groups_;  // For each field.
};

}  // namespace wirefarm::scripted
