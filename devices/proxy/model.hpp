#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::proxy {

inline constexpr std::string_view name = "proxy";

// It has no `create`: its devices do I/O, so the server makes them.
Model model();

// A user's model may have the same name, and then hides this one.
inline bool is_proxy(const Model& model) { return model.built_in && model.name == name; }

}  // namespace wirefarm::proxy
