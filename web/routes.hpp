// What a request is for.
#pragma once

#include <variant>

#include "server/control/control.hpp"
#include "web/guard.hpp"

namespace wirefarm::web {

using Method = google::protobuf::MethodDescriptor;

enum class Probe { health, readiness, metrics };

// A file or a refusal is known at once. The others need the loop.
using Route = std::variant<Reply, Probe, const Method*>;

// The HTTP methods that a path takes, as the Allow header has them.
std::string_view methods_of(std::string_view path);

Route route(const Request& request, const Guard& guard);

}  // namespace wirefarm::web
