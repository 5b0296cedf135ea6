#include "devices/pd601/configuration.hpp"

#include <algorithm>
#include <array>

#include "devices/core/text.hpp"
#include "devices/pd601/fields.hpp"
#include "devices/pd601/message.hpp"

namespace wirefarm::pd601 {
namespace {

using namespace std::chrono_literals;

// RegNo. 6.
constexpr std::array<std::uint32_t, 12> baudrates{300,   600,   1200,  2400,  4800,   9600,
                                                  19200, 38400, 57600, 76800, 115200, 230400};
constexpr std::uint32_t slowest_pnet_baudrate = 4800;

bool is_node(std::uint8_t node) { return node >= 1 && node <= last_node; }

// RegNo. 12: the resolution is a millisecond.
Duration to_pause(double seconds) {
  return std::max(1ms, std::chrono::round<std::chrono::milliseconds>(from_seconds(seconds)));
}

}  // namespace

Configuration Configuration::stored_in(const Values& properties) {
  const auto byte = [&](std::string_view name) {
    return static_cast<std::uint8_t>(number_of(properties.spec(name), properties.get(name)));
  };
  Configuration stored{
      .no_write_access = properties.boolean("no_write_access"),
      .no_access = properties.boolean("no_access"),
      .acknowledge = properties.boolean("acknowledge"),
      .full_duplex = properties.boolean("full_duplex"),
      .max_response_time = from_seconds(properties.number("max_response_time")),
      .node = byte("node"),
      .baudrate = static_cast<std::uint32_t>(properties.integer("baudrate")),
      .simulation = properties.boolean("simulation"),
      .dynamic_size = properties.boolean("dynamic_size"),
      .add_crlf = properties.boolean("add_crlf"),
      .sms_mode = properties.boolean("sms_mode"),
      .modem_mode = properties.boolean("modem_mode"),
      .handshake = properties.boolean("handshake"),
      .functions = Functions{byte("functions")},
      .parity = byte("parity"),
      .data_bits = byte("data_bits"),
  };
  if (properties.boolean("end_on_pause")) stored.pause = to_pause(properties.number("pause"));
  if (properties.boolean("end_on_stop_char")) stored.stop_char = byte("stop_char");
  if (byte("element_size") != 0) stored.element_size = byte("element_size");
  return stored;
}

Configuration Configuration::fallback() const {
  Configuration closed;
  if (is_node(node)) closed.node = node;
  return closed;
}

Configuration Configuration::after_master_reset() const {
  Configuration rescue = fallback();
  rescue.functions = Functions::pnet;
  rescue.baudrate = 115200;
  rescue.full_duplex = true;
  return rescue;
}

std::optional<std::string> Configuration::complaint() const {
  const bool pnet = functions == Functions::pnet;
  if (!is_node(node)) return fmt::format("node {} is not from 1 to {}", node, last_node);
  if (functions > Functions::data_in_out) {
    return fmt::format("there is no function {}", static_cast<int>(functions));
  }
  if (std::ranges::count(baudrates, baudrate) == 0)
    return fmt::format("{} is no baud rate", baudrate);
  if (pnet && baudrate < slowest_pnet_baudrate) {
    return fmt::format("{} baud is too slow for P-NET mode", baudrate);
  }
  if (parity > static_cast<int>(Parity::even)) return fmt::format("there is no parity {}", parity);
  // P-NET mode ignores NoOfDatabit, but SMS mode needs it while off-line.
  if ((!pnet || sms_mode) && (data_bits < 5 || data_bits > 8)) {
    return fmt::format("{} data bits are not from 5 to 8", data_bits);
  }
  return std::nullopt;
}

}  // namespace wirefarm::pd601
