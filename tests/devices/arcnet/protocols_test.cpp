#include "devices/arcnet/protocols.hpp"

#include <set>

#include <gmock/gmock.h>

#include "devices/arcnet/model.hpp"
#include "tests/devices/rig.hpp"

namespace wirefarm::test {
namespace {

// Every first byte, at every length that tells one kind of message from another.
void expect_declared(const Model& model, std::initializer_list<const Protocol*> protocols) {
  std::set<std::string> commands;
  std::set<std::string> fields;
  for (const Protocol* protocol : protocols) {
    for (const Direction direction : {Direction::to_device, Direction::from_device}) {
      for (std::size_t sample = 0; sample < std::size_t{256} * 4; ++sample) {
        const Bytes frame(sample / 256, static_cast<std::uint8_t>(sample));
        const Decoded decoded = protocol->decode(direction, frame);
        commands.insert(decoded.name);
        for (const auto& field : decoded.fields) fields.insert(field.first);
      }
    }
  }
  EXPECT_THAT(model.commands, testing::UnorderedElementsAreArray(commands));
  EXPECT_THAT(model.fields, testing::UnorderedElementsAreArray(fields));
}

TEST(ArcnetProtocols, TheModelsDeclareExactlyTheNamesThatTheirDecodersGive) {
  expect_declared(arcnet::model(), {&arcnet::packets_protocol, &arcnet::host_protocol});
  expect_declared(arcnet::bus_model(), {&arcnet::line_protocol});
}

}  // namespace
}  // namespace wirefarm::test
