#include "server/transport/descriptor.hpp"

#include <array>
#include <cerrno>
#include <system_error>

#include <sys/resource.h>

#include "devices/core/text.hpp"

namespace wirefarm {
namespace {

constexpr rlim_t spare_descriptors = 32;

rlimit descriptor_limit() {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  return limit;
}

}  // namespace

Bytes read_available(int descriptor, std::size_t limit) {
  Bytes bytes;
  std::array<std::uint8_t, 16384> part;
  while (bytes.size() < limit) {
    const ssize_t size = read(descriptor, part.data(), part.size());
    if (size <= 0) break;
    append(bytes, ByteView(part).first(size));
  }
  return bytes;
}

void raise_descriptor_limit() {
  rlimit limit = descriptor_limit();
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

// The kernel hands out the lowest free number, so a high one means that all below it are taken.
bool is_spare_descriptor(int newest) {
  return static_cast<rlim_t>(newest) + spare_descriptors >= descriptor_limit().rlim_cur;
}

Error host_error(const std::string& attempt, int cause) {
  const auto error = [&](Refusal refusal, const std::string& reason) {
    return Error(refusal, fmt::format("cannot {}: {}", attempt, reason));
  };
  switch (cause) {
    case EMFILE:
      return error(
          Refusal::exhausted,
          fmt::format("the limit of {} open descriptors is used up; raise it with `ulimit -n`",
                      descriptor_limit().rlim_cur));
    case ENFILE:
      return error(Refusal::exhausted, "the host's limit on open files, fs.file-max, is used up");
    case EADDRINUSE:
      return error(Refusal::precondition, "the port is already in use");
    case EADDRNOTAVAIL:
      return error(Refusal::precondition, "this host does not have that address");
    default:
      return error(Refusal::precondition, std::generic_category().message(cause));
  }
}

}  // namespace wirefarm
