#include "server/base/version.hpp"

namespace wirefarm {

std::string_view version() { return WIREFARM_VERSION; }

}  // namespace wirefarm
