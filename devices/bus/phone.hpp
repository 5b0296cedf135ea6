// A telephone network. The gateway's endpoint is a Hayes modem, and each member has a number.
#pragma once

#include "devices/core/model.hpp"

namespace wirefarm::phone {

Model model();

}  // namespace wirefarm::phone
