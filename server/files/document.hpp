// A fleet, model or scenario file: a protobuf message, written as YAML or JSON.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "server/files/message_reader.hpp"
#include "server/files/series_file.hpp"

namespace wirefarm {

namespace v1 {
class Fleet;
}

inline constexpr std::size_t max_document_size = std::size_t{4} << 20;

// Takes "-" for standard input. Throws Error.
std::string read_file(const std::string& path, std::size_t max_size = max_document_size);

// Sets one field from text, as a file or the command line gives it. A repeated one gains a value.
// A field inside another is named with dots, such as "vary.shape".
void set_field(google::protobuf::Message& message, std::string_view field, const std::string& text);

class Document {
 public:
  // Told of each file before it is read.
  using Observer = std::function<void(const std::string& path)>;

  // Fills `message`, with what is in the files that it names, and with where its Lua begins. Throws
  // Error, whose text starts with "NAME:LINE: ".
  Document(std::string name, std::string_view text, google::protobuf::Message& message,
           const Observer& observer = {});

  // What a file may be in place of a whole fleet.
  enum class Part {
    none,
    models,       // One model. Of a fleet, only the models are meant.
    named_model,  // One model, if it has a name and no devices.
    rules,        // One rule, or a list of them.
  };

  // Reads a fleet, or such a part of one, into `fleet`.
  static Document of_part(const std::string& path, v1::Fleet& fleet, Part part);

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
  class Attacher;

  // Where one of the message's models came from.
  struct Origin {
    std::shared_ptr<const Document> document;  // Null for this one.
    std::string path;                          // Its field there.
  };

  Document(std::string name, std::string_view text, google::protobuf::Message& message, Part part);
  static std::string key_for(Part part, const YamlNode& root);
  Error locate_here(const Error& error, std::string path) const;

  std::string name_;
  FieldLines lines_;
  std::vector<Origin> models_;
  std::vector<std::string> scripts_;          // The paths of those that it names.
  std::map<std::string, SeriesFile> series_;  // By the field of their `vary`.
  std::vector<Error> warnings_;
};

}  // namespace wirefarm
