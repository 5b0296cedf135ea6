#pragma once

#include "server/unit/blueprint.hpp"

namespace wirefarm {

// Has models check properties. That is slow, and devices come in runs that are alike, so values
// that equal the last to pass are not checked again.
class Validator {
 public:
  // Throws Error.
  void check(const Blueprint& device, Values values) {
    if (device.model->validate == nullptr) return;
    if (last_ && &last_->schema() == &values.schema() && last_->differences(values).empty()) return;
    device.model->validate(values);
    last_ = std::move(values);
  }

 private:
  std::optional<Values> last_;
};

}  // namespace wirefarm
