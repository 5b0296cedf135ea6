#include "server/cli/token.hpp"

#include <array>
#include <filesystem>

#include <sys/stat.h>

#include "devices/core/bytes.hpp"
#include "devices/core/text.hpp"
#include "server/cli/output.hpp"
#include "server/files/document.hpp"
#include "server/transport/descriptor.hpp"

namespace wirefarm::cli {
namespace {

namespace fs = std::filesystem;

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? std::string(trim(value)) : "";
}

std::string random_token() {
  std::array<std::uint8_t, 16> bytes{};
  if (getentropy(bytes.data(), bytes.size()) != 0) throw host_error("make a token", errno);
  return to_lower(to_hex(bytes, ""));
}

}  // namespace

std::string given_token(const std::string& file) {
  std::string text = variable("WIREFARM_TOKEN");
  if (!file.empty()) {
    constexpr std::string_view byte_order_mark = "\xEF\xBB\xBF";
    text = read_file(file);
    if (text.starts_with(byte_order_mark)) text.erase(0, byte_order_mark.size());
    if (trim(text).empty()) throw Error(file + " holds no token");
  }
  if (!is_token(trim(text))) throw Error("a token is one line of printable ASCII");
  return std::string(trim(text));
}

std::string kept_token(const std::string& file) {
  std::error_code error;
  if (!fs::exists(file, error)) {
    fs::create_directories(fs::path(file).parent_path(), error);
    const mode_t mask = umask(S_IRWXG | S_IRWXO);
    write_file(file, random_token() + '\n');
    umask(mask);
  }
  return given_token(file);
}

std::string client_token() {
  if (std::string token = variable("WIREFARM_TOKEN"); !token.empty()) {
    if (!is_token(token)) throw UsageError("WIREFARM_TOKEN may hold only printable ASCII");
    return token;
  }
  if (const std::string file = variable("WIREFARM_TOKEN_FILE"); !file.empty())
    return given_token(file);
  const std::string kept = variable("WIREFARM_AUTO_TOKEN");
  std::error_code error;
  return fs::exists(kept, error) ? given_token(kept) : "";
}

}  // namespace wirefarm::cli
