// Transports that stay inside the farm.
#pragma once

#include <functional>
#include <map>
#include <memory>

#include "server/transport/transport.hpp"

namespace wirefarm {

// Where the two ends of each link find each other, by the name "DEVICE.PORT".
class LinkEnd;
using PatchPanel = std::map<std::string, LinkEnd*, std::less<>>;

// One end of a null-modem cable.
std::unique_ptr<Transport> make_link(PatchPanel& panel, std::string near_end, std::string far_end);

// What takes the place of a transport that has been closed.
std::unique_ptr<Transport> make_unplugged();

// A device's connection to its bus. Input comes by Wire::overhear().
std::unique_ptr<Transport> make_bus_tap(const std::string& bus,
                                        std::function<void(ByteView)> transmit);

}  // namespace wirefarm
