#include "devices/registry.hpp"

#include "devices/arcnet/model.hpp"
#include "devices/bus/lan.hpp"
#include "devices/bus/phone.hpp"
#include "devices/bus/rs485.hpp"
#include "devices/ip71x/model.hpp"
#include "devices/pd601/model.hpp"
#include "devices/sr/model.hpp"
#include "devices/webchip/model.hpp"

namespace wirefarm {

const std::vector<Model>& models() {
  static const std::vector<Model> all{
      sr::model(), ip71x::model(), pd601::model(), webchip::model(), arcnet::model(),
  };
  return all;
}

const std::vector<Model>& bus_kinds() {
  static const std::vector<Model> all{
      lan::model(),
      rs485::model(),
      phone::model(),
      arcnet::bus_model(),
  };
  return all;
}

}  // namespace wirefarm
