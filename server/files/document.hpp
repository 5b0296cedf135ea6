// A fleet or scenario file: a protobuf message, written as YAML or JSON.
#pragma once

#include <string>
#include <unordered_map>
#include <vector>

#include "devices/core/error.hpp"

namespace google::protobuf {
class Message;
}

namespace wirefarm {

// Takes "-" for standard input. Throws Error.
std::string read_file(const std::string& path);

// Sets one field from text, as a file or the command line gives it. A repeated one gains a value.
void set_field(google::protobuf::Message& message, std::string_view field, const std::string& text);

class Document {
 public:
  // Fills `message`. Throws Error, whose text starts with "NAME:LINE: ".
  Document(std::string name, std::string_view text, google::protobuf::Message& message);

  // What is valid but looks like a mistake. These start with "NAME:LINE: " too.
  const std::vector<Error>& warnings() const { return warnings_; }

  // A later error about one of the message's fields, with the file and line put in front. If the
  // message is part of a request, `prefix` is its path there, and other errors stay as they are.
  Error locate(const Error& error, std::string_view prefix = {}) const;

  // Runs `work`, and locates any Error that it throws.
  template <class Work>
  decltype(auto) check(Work&& work, std::string_view prefix = {}) const {
    try {
      return work();
    } catch (const Error& error) {
      throw locate(error, prefix);
    }
  }

 private:
  std::string name_;
  std::unordered_map<std::string, int> lines_;  // By field path.
  std::vector<Error> warnings_;
};

}  // namespace wirefarm
