#include "server/base/log.hpp"

#include <spdlog/async.h>
#include <spdlog/sinks/stdout_color_sinks.h>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

// A log that nobody reads must not stall the loop, so a thread writes it and old lines give way.
spdlog::logger& logger() {
  static const auto instance = [] {
    constexpr std::size_t queued_lines = 1024;
    spdlog::init_thread_pool(queued_lines, 1);
    auto made = spdlog::create_async_nb<spdlog::sinks::stderr_color_sink_mt>("wirefarm");
    made->set_pattern("%Y-%m-%d %H:%M:%S.%e %^%l%$ %v");
    return made;
  }();
  return *instance;
}

}  // namespace

void log_info(std::string_view message) { logger().info(printable(message)); }
void log_warning(std::string_view message) { logger().warn(printable(message)); }
void log_error(std::string_view message) { logger().error(printable(message)); }

void log_internal_error(std::string_view where, const std::exception& error) {
  log_error(fmt::format("internal error in {}: {}", where, error.what()));
}

}  // namespace wirefarm
