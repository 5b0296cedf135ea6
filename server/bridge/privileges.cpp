#include "server/bridge/privileges.hpp"

#include <filesystem>
#include <fstream>
#include <sstream>

#include <re2/re2.h>
#include <sys/prctl.h>
#include <sys/xattr.h>
#include <unistd.h>

namespace wirefarm::bridge {
namespace {

namespace fs = std::filesystem;

fs::path find_program(const std::string& name) {
  const char* const variable = std::getenv("PATH");
  std::istringstream folders(variable != nullptr && name.find('/') == name.npos ? variable : "");
  for (std::string folder; std::getline(folders, folder, ':');) {
    if (access((fs::path(folder) / name).c_str(), X_OK) == 0) return fs::path(folder) / name;
  }
  return name;
}

bool gains_privileges(const fs::path& program) {
  std::error_code error;
  const fs::file_status status = fs::status(program, error);
  return fs::is_regular_file(status) &&
         ((status.permissions() & (fs::perms::set_uid | fs::perms::set_gid)) != fs::perms::none ||
          getxattr(program.c_str(), "security.capability", nullptr, 0) > 0);
}

// Empty for anything but a script.
std::string script_in(const fs::path& path) {
  std::error_code error;
  if (!fs::is_regular_file(path, error)) return {};
  std::string text(std::size_t{256} * 1024, '\0');
  text.resize(std::ifstream(path).read(text.data(), std::ssize(text)).gcount());
  return text.starts_with("#!") || path.extension() == ".sh" ? text : "";
}

}  // namespace

std::optional<std::string> privileged_program_in(const std::vector<std::string>& command) {
  if (geteuid() == 0 || prctl(PR_GET_NO_NEW_PRIVS, 0, 0, 0, 0) == 1) return std::nullopt;
  static const RE2 outside_comments(
      R"((?m)^(?:[^#\n]*[\s;&|(`"'/])?(sudo|doas|pkexec)(?:[\s"']|$))", RE2::Latin1);
  for (const std::string& word : command) {
    const fs::path path = &word == command.data() ? find_program(word) : fs::path(word);
    if (gains_privileges(path)) return word;
    std::string name;
    if (RE2::PartialMatch(word + '\n' + script_in(path), outside_comments, &name)) return name;
  }
  return std::nullopt;
}

}  // namespace wirefarm::bridge
