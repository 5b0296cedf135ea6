#pragma once

#include <memory>

#include "server/transport/pty_directory.hpp"
#include "server/transport/transport.hpp"

namespace wirefarm {

// A PTY behind the symlink `name`. Each client finds it empty, and set up as the last one left it.
std::unique_ptr<Transport> make_pty(Loop& loop, PtyDirectory& directory, std::string name);

}  // namespace wirefarm
