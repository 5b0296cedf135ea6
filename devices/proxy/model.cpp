#include "devices/proxy/model.hpp"

namespace wirefarm::proxy {
namespace {

// Not stored, so that nothing but the definition can say where a proxy leads.
ValueSpec setting(ValueSpec spec) {
  return in_ram(with_access(Access::at_creation, std::move(spec)));
}

}  // namespace

Model model() {
  return {
      .name = std::string(name),
      .summary = "A real device, passed through",
      .ports = {{"serial", "What the hardware hears and says", true}},
      .properties =
          {setting(text_value(
               "upstream", "A terminal's path, or tcp://, rfc2217:// or udp://HOST:PORT", "", 512)),
           setting(text_value("like", "The MODEL or MODEL.PORT that lends its framing and decoding",
                              "", 128)),
           setting(text_value(
               "line", "Settings such as 9600 8N1, for what the gateway leaves unset", "", 32)),
           setting(duration_value("silence", "The pause that ends a frame; 0 is the usual", {})),
           setting(boolean_value("redial", "Connect anew for each client", false)),
           as_status(boolean_value("connected", "Whether the hardware is there", false)),
           as_status(text_value("problem", "Why it is not", "", 2048))},
      .commands = {"data"},
      .fields = {"text"}};
}

}  // namespace wirefarm::proxy
