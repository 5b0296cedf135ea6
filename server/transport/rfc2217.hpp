#pragma once

#include <memory>

#include "server/transport/transport.hpp"

namespace wirefarm {

// A serial port with settings and modem lines, spoken over `tcp`.
std::unique_ptr<Transport> make_rfc2217(std::unique_ptr<Transport> tcp);

}  // namespace wirefarm
