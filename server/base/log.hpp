// The server's own log, on standard error. It never holds wire bytes or property values, which may
// be passwords.
#pragma once

#include <exception>
#include <string_view>

namespace wirefarm {

void log_info(std::string_view message);
void log_warning(std::string_view message);
void log_error(std::string_view message);

// A bug, as opposed to bad input.
void log_internal_error(std::string_view where, const std::exception& error);

}  // namespace wirefarm
