#include "web/routes.hpp"

#include <google/protobuf/descriptor.h>

#include "devices/core/text.hpp"
#include "web/static_files.hpp"

namespace wirefarm::web {
namespace {

constexpr std::string_view api_prefix = "/v1/";

std::string_view content_type_of(std::string_view path) {
  static const std::map<std::string_view, std::string_view> types{
      {".html", "text/html; charset=utf-8"},
      {".css", "text/css; charset=utf-8"},
      {".js", "text/javascript; charset=utf-8"},
      {".svg", "image/svg+xml"}};
  return types.at(path.substr(path.rfind('.')));
}

Reply find_file(std::string_view path) {
  const auto file = static_files().find(path == "/" ? "/index.html" : path);
  if (file == static_files().end())
    return refusal(404, "NOT_FOUND", fmt::format("there is nothing at {}", quote(path)));
  return {.body = std::string(file->second), .content_type = content_type_of(file->first)};
}

Route find_method(const std::string& name) {
  const auto& service = Control::service();
  if (const Method* method = service.FindMethodByName(name)) return method;
  std::vector<std::string> names(service.method_count());
  for (int index = 0; index < service.method_count(); ++index)
    names[index] = service.method(index)->name();
  return refusal(404, "UNIMPLEMENTED", unknown_name("method", name, names));
}

}  // namespace

std::string_view methods_of(std::string_view path) {
  return path.starts_with(api_prefix) ? "POST" : "GET, HEAD";
}

Route route(const Request& request, const Guard& guard) {
  const bool is_call = request.path.starts_with(api_prefix);
  const bool reads = request.method == "GET" || request.method == "HEAD";
  // An orchestrator's probe knows neither our names nor the token.
  if (reads && request.path == "/healthz") return Probe::health;
  if (reads && request.path == "/readyz") return Probe::readiness;
  if (auto refused = guard.check(request, is_call || request.path == "/metrics")) return *refused;
  if (is_call ? request.method != "POST" && !request.websocket : !reads) {
    return refusal(405, "UNIMPLEMENTED",
                   fmt::format("{} takes only {}", quote(request.path), methods_of(request.path)));
  }
  if (is_call) return find_method(std::string(request.path.substr(api_prefix.size())));
  if (request.path == "/metrics") return Probe::metrics;
  return find_file(request.path);
}

}  // namespace wirefarm::web
