#include "web/reply.hpp"

#include <array>

#include "devices/core/text.hpp"
#include "server/control/control.hpp"

namespace wirefarm::web {
namespace {

struct Status {
  unsigned number;
  std::string_view code;
};

// In the order of Refusal.
constexpr std::array<Status, 8> statuses{{{400, "INVALID_ARGUMENT"},
                                          {404, "NOT_FOUND"},
                                          {409, "ALREADY_EXISTS"},
                                          {400, "FAILED_PRECONDITION"},
                                          {429, "RESOURCE_EXHAUSTED"},
                                          {503, "UNAVAILABLE"},
                                          {504, "DEADLINE_EXCEEDED"},
                                          {500, "INTERNAL"}}};

// Printable text is UTF-8 without control characters, so only two characters need an escape.
std::string json_string(std::string_view text) {
  std::string json = "\"";
  for (const char letter : printable(text)) {
    if (letter == '"' || letter == '\\') json += '\\';
    json += letter;
  }
  return json + '"';
}

}  // namespace

Reply refusal(unsigned status, std::string_view code, std::string_view message) {
  return {status, fmt::format("{}{}{}{}}}}}\n", R"({"error":{"code":")", code, R"(","message":)",
                              json_string(message))};
}

Reply refusal(const Error& error) {
  const Status& status = statuses.at(static_cast<std::size_t>(error.refusal()));
  return refusal(status.number, status.code, with_field(error));
}

}  // namespace wirefarm::web
