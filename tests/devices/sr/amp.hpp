// A receiver on the rig, spoken to in text.
#pragma once

#include <gmock/gmock.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/sr/model.hpp"
#include "tests/devices/rig.hpp"

namespace wirefarm::test {

inline const Model& sr_model() {
  static const Model model = sr::model();
  return model;
}

class Amp {
 public:
  explicit Amp(std::initializer_list<NamedValues::value_type> properties = {},
               bool keeps_delays = false)
      : rig(sr_model(), properties, keeps_delays) {}

  std::string heard() { return std::string(as_text(rig.take_bytes(0))); }

  std::string ask(std::string_view wire) {
    rig.receive(0, as_bytes(wire));
    return heard();
  }

  std::string set(const NamedValues& properties) {
    rig.change(properties);
    return heard();
  }

  std::string wait(Duration duration) {
    rig.advance(duration);
    return heard();
  }

  std::string get(std::string_view property) const {
    return to_text(rig.properties().get(property));
  }

  std::string findings() { return join(rig.take_findings(), " "); }

  Rig rig;
};

}  // namespace wirefarm::test
