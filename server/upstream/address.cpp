#include "server/upstream/address.hpp"

#include <algorithm>
#include <filesystem>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

void check_path(std::string_view text) {
  const std::filesystem::path path(text);
  if (printable(text) == text && path.is_absolute() && path.has_filename() &&
      path.lexically_normal().string() == text && text.find("//") == text.npos)
    return;
  throw Error(quote(text) + " is not a plain absolute path, with no '..', '.' or '//' in it");
}

// The resolver would take a name that ends in a number, such as 0x7f.1, for an address.
bool is_host_name(const std::string& name) {
  const auto fits = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || letter == '-' || letter == '_' || letter == '.';
  };
  const char last_label = name[name.rfind('.') + 1];
  return std::ranges::all_of(name, fits) && last_label >= 'a' && last_label <= 'z' &&
         !name.starts_with('.') && name.find("..") == name.npos;
}

}  // namespace

UpstreamParts split_upstream(std::string_view text) {
  text = trim(text);
  if (text.starts_with("pty:///")) text.remove_prefix(std::string_view("pty://").size());
  if (text.starts_with('/')) {
    check_path(text);
    return {Scheme::pty, text};
  }
  for (const Scheme scheme : {Scheme::tcp, Scheme::rfc2217, Scheme::udp}) {
    const std::string prefix = fmt::format("{}://", to_string(scheme));
    const std::size_t colon = text.rfind(':');
    if (!to_lower(text).starts_with(prefix) || colon <= prefix.size() || colon + 1 == text.size())
      continue;
    return {scheme, text.substr(prefix.size(), colon - prefix.size()), text.substr(colon + 1)};
  }
  throw Error(fmt::format(
      "{} is not a terminal's absolute path, or tcp://, rfc2217:// or udp:// with HOST:PORT",
      quote(text)));
}

std::string canonical_host(std::string_view host) {
  std::string name = to_lower(host);
  if (name != "localhost" && is_host_name(name)) return name;
  if (name != "localhost" && !parse_ipv4(name) && !(name.starts_with('[') && name.ends_with(']')))
    throw Error(quote(host) + " is not a host's name, or an address such as 192.0.2.1 or [::1]");
  const SocketAddress address = parse_socket_address(name + ":0");
  if (address.ipv4() == Ipv4{} || address == SocketAddress())
    throw Error(quote(host) + " is no one host's address");
  if (const auto ip = address.ipv4()) return format_ipv4(*ip);
  const std::string text = to_string(address);
  return text.substr(1, text.find(']') - 1);
}

UpstreamAddress parse_upstream(std::string_view text) {
  const auto [scheme, place, port] = split_upstream(text);
  if (scheme == Scheme::pty) return {scheme, std::string(place)};
  const auto number = parse_integer(port);
  if (!number || *number < 1 || *number > UINT16_MAX)
    throw Error(fmt::format("{} is not a port number from 1 to 65535", quote(port)));
  return {scheme, canonical_host(place), static_cast<std::uint16_t>(*number)};
}

std::string to_string(const UpstreamAddress& address) {
  const auto& [scheme, place, port] = address;
  if (address.is_terminal()) return place;
  const std::string host = place.find(':') == place.npos ? place : fmt::format("[{}]", place);
  return fmt::format("{}://{}:{}", to_string(scheme), host, port);
}

}  // namespace wirefarm
