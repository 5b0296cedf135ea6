#pragma once

#include "server/upstream/host_terminal.hpp"

namespace wirefarm {

// Serves a terminal as RFC 2217 on a non-blocking socket. So the loop needs no code of its own for
// terminals, never waits for a driver, and gets settings and modem lines in order with the data.
//
// Blocks until the socket's other end is closed. Throws Error if the terminal goes first.
void serve_terminal(HostTerminal& terminal, const Descriptor& socket);

}  // namespace wirefarm
