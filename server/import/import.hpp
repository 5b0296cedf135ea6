// Models from recordings, and from the files of other programs.
#pragma once

#include <string>
#include <string_view>
#include <vector>

namespace wirefarm {

// What the user knows of a recording, as the command line has it. What is empty is guessed.
struct ReplayOptions {
  std::string line;
  std::string framing;  // YAML, as in a model.
  std::string reply_framing;
  std::string checksum;  // Or "none".
  std::string echo;      // Or "none".
  bool swaps = false;    // The directions are the wrong way round.

  bool operator==(const ReplayOptions&) const = default;
};

struct Imported {
  std::string fleet_file;  // With the guesses and notes as comments.
  std::vector<std::string> guesses;
  std::vector<std::string> notes;  // What is not carried over. Each starts with its place.
};

// `name`, if not empty, is that of the only model or the prefix of several. Both throw Error.
Imported import_file(const std::string& path, const std::string& name,
                     const ReplayOptions& options);
Imported import_text(const std::string& path, std::string_view text, const std::string& name,
                     const ReplayOptions& options);

}  // namespace wirefarm
