#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace wirefarm::cli {

// Joins the pages of a capture into one pcapng section. Wireshark 4.0 looks every packet's
// interface up in a file's first section, and so would name the wrong device in the others.
class CaptureFile {
 public:
  // Takes a section from a server of our own byte order. Throws Error.
  void add(std::string_view page);

  const std::string& bytes() const { return bytes_; }

 private:
  void add_block(std::string block);

  std::string bytes_;
  std::map<std::string, std::uint32_t> interfaces_;  // Their numbers in the file, by their blocks.
  std::vector<std::uint32_t> renumbered_;            // The same, by their numbers in this page.
};

}  // namespace wirefarm::cli
