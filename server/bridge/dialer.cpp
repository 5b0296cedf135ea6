#include "server/bridge/dialer.hpp"

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/bridge/remote_host.hpp"
#include "server/transport/url.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::bridge {
namespace {

// The bridge tries again soon, and should not be slow to stop.
ClientOptions impatient(ClientOptions options) {
  options.patience = std::min<Duration>(options.patience, std::chrono::seconds(4));
  return options;
}

// A few calls to one server. They are given up at a stop, or if the server has hung.
class Conversation {
 public:
  Conversation(const std::string& server, const ClientOptions& options, std::stop_token stop = {})
      : client_(server, impatient(options)),
        stop_(std::move(stop)),
        on_stop_(stop_, [this] { client_.cancel(); }) {}

  template <class Response>
  Response call(const Message& request) {
    auto response = client_.call<Response>(request);
    if (stop_.stop_requested()) throw Error(Refusal::precondition, "the bridge is stopping");
    return response;
  }

  template <class Request, class Response>
  Response list(const std::string& selector) {
    Request request;
    request.set_selector(selector);
    request.set_page_size(2);  // Enough to tell one from several.
    return call<Response>(request);
  }

 private:
  Client client_;
  std::stop_token stop_;
  std::stop_callback<std::function<void()>> on_stop_;
};

std::string port_name(Conversation& server, const std::string& model, const std::string& wanted) {
  auto catalogue = server.call<v1::ListModelsResponse>(v1::ListModelsRequest());
  catalogue.mutable_models()->MergeFrom(catalogue.bus_kinds());
  std::vector<std::string> names;
  for (const v1::Model& candidate : catalogue.models()) {
    if (candidate.name() != model) continue;
    for (const v1::PortSpec& port : candidate.ports()) {
      if (wanted.empty() || fold_name(wanted) == port.name()) return port.name();
      names.push_back(port.name());
    }
  }
  throw Error(unknown_name("port", wanted, names));
}

// An endpoint that a fault has taken down counts as free: making another would dodge the fault.
std::optional<v1::Endpoint> free_endpoint(Conversation& server, const RemoteHost& host,
                                          const std::string& owner, const std::string& port) {
  v1::ListEndpointsRequest request;
  request.set_selector(owner);
  const auto response = server.call<v1::ListEndpointsResponse>(request);
  for (const v1::Endpoint& endpoint : response.endpoints()) {
    if (endpoint.url().starts_with("rfc2217:") && endpoint.port() == port &&
        !endpoint.connected() && host.reaches(parse_url(endpoint.url()).address)) {
      return endpoint;
    }
  }
  return std::nullopt;
}

}  // namespace

Dialer::~Dialer() {
  try {
    for (const Made& made : made_) delete_made(made);
  } catch (const std::exception& error) {
    log_warning(fmt::format("the bridge's endpoint may be left behind: {}", error.what()));
  }
}

Dialer::Connection Dialer::dial(const std::stop_token& stop) {
  const Owner owner = find_owner(stop);
  const RemoteHost host(owner.server);
  Conversation server(owner.server, destination_.client, stop);
  const std::string port = port_name(server, owner.model, destination_.port);
  auto endpoint = free_endpoint(server, host, owner.name, port);
  if (!endpoint) {
    v1::CreateEndpointRequest request;
    request.set_owner(owner.name);
    request.set_endpoint(
        fmt::format("{}={}", port, to_string(Url{Scheme::rfc2217, host.listen_address()})));
    // A stop does not cut this one short, or the bridge would not know what to delete.
    endpoint = Conversation(owner.server, destination_.client)
                   .call<v1::CreateEndpointResponse>(request)
                   .endpoint();
    std::erase_if(made_, [&](const Made& old) {
      return old.server == owner.server && old.id == endpoint->id();
    });
    made_.push_back({owner.server, endpoint->id(), endpoint->url()});
  }
  if (!endpoint->problem().empty())
    throw Error(Refusal::precondition, fmt::format("{}: {}", endpoint->id(), endpoint->problem()));

  const SocketAddress address = host.route_to(parse_url(endpoint->url()).address);
  try {
    return {connect_to(address), endpoint->id(), to_string(address)};
  } catch (const Error& error) {
    if (std::ranges::count(made_, endpoint->url(), &Made::url) == 0) throw;
    throw Error(error.refusal(), fmt::format("{}. If only some of the farm's ports are published, "
                                             "give {} an rfc2217 endpoint on one of them",
                                             error.what(), owner.name));
  }
}

// A shard that is down matters only if no other has the device.
Dialer::Owner Dialer::find_owner(const std::stop_token& stop) const {
  const std::string& selector = destination_.selector;
  std::vector<Owner> owners;
  std::optional<Error> unreachable;
  for (const std::string& address : destination_.servers) {
    try {
      Conversation server(address, destination_.client, stop);
      const auto devices = server.list<v1::ListDevicesRequest, v1::ListDevicesResponse>(selector);
      for (const auto& device : devices.devices())
        owners.push_back({address, device.name(), device.model()});
      const auto buses = server.list<v1::ListBusesRequest, v1::ListBusesResponse>(selector);
      for (const auto& bus : buses.buses()) owners.push_back({address, bus.name(), bus.kind()});
    } catch (const Error& error) {
      if (error.refusal() != Refusal::precondition) throw;
      unreachable = error;
    }
  }
  if (owners.size() == 1) return owners[0];
  if (!owners.empty()) {
    throw Error(fmt::format("{} matches both {} and {}, and a bridge takes one", quote(selector),
                            owners[0].name, owners[1].name));
  }
  throw unreachable.value_or(
      Error(Refusal::not_found, "no device or bus matches " + quote(selector)));
}

// After a restart the id may belong to somebody else's endpoint, so the URL must agree too.
void Dialer::delete_made(const Made& made) const {
  Conversation server(made.server, destination_.client);
  v1::GetEndpointRequest lookup;
  lookup.set_id(made.id);
  v1::DeleteEndpointRequest request;
  request.set_id(made.id);
  try {
    if (server.call<v1::GetEndpointResponse>(lookup).endpoint().url() == made.url)
      server.call<v1::DeleteEndpointResponse>(request);
  } catch (const Error& error) {
    if (error.refusal() != Refusal::not_found) throw;
  }
}

}  // namespace wirefarm::bridge
