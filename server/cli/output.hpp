// What commands print. Users' text and wire bytes never reach a terminal unescaped.
#pragma once

#include <string>
#include <vector>

#include "devices/core/time.hpp"
#include "server/cli/command.hpp"
#include "server/control/control.hpp"

namespace wirefarm::v1 {
class JournalEntry;
}

namespace wirefarm::cli {

class Table {
 public:
  // Without headings, the columns are still aligned.
  explicit Table(std::vector<std::string> headings = {}, std::string indent = {});

  void add(std::vector<std::string> cells);
  void print() const;

 private:
  std::string indent_;
  std::vector<std::vector<std::string>> rows_;
};

void print_line(std::string_view text);

enum class JsonStyle { indented, one_line };
std::string to_json(const Message& message, JsonStyle style);

// Prints the message and returns true if the user asked for JSON.
bool print_if_json(const Invocation& invocation, const Message& message,
                   JsonStyle style = JsonStyle::indented);

// One line, in colour on a terminal.
void print_entry(const v1::JournalEntry& entry, std::string_view indent = {});
std::string format_entry(const v1::JournalEntry& entry);

// Text in quotes if it is text, and otherwise hexadecimal.
std::string format_bytes(std::string_view bytes);

// "1 device", "2 devices".
std::string counted(std::uint64_t count, std::string_view noun);

// Takes "-" for standard output. A file appears whole or not at all. Throws Error.
void write_file(const std::string& path, std::string_view content);

// "real", "manual" or a number, as a rate. Throws Error.
double parse_clock(const std::string& text);

// Throws UsageError.
std::optional<Duration> duration_of(const Invocation& invocation, const std::string& key);

}  // namespace wirefarm::cli
