// The controls that take more than a row of the command table to describe.
#pragma once

#include "devices/sr/control.hpp"

namespace wirefarm::sr {

Control power();
Control feedback_mask();
Control input_mode();
Control speakers();
Control triggers();
Control test_tone();
Control cursor_text(const Zone& zone);
Control signal_format();
Control signal_channels();

}  // namespace wirefarm::sr
