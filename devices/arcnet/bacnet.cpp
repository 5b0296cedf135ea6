#include "devices/arcnet/bacnet.hpp"

#include <bit>
#include <map>

#include "devices/arcnet/bacnet_encoding.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::arcnet::bacnet {
namespace {

// ARCNET's system code for BACnet, the LLC header, and the network layer's version.
const Bytes preamble{0xCD, 0x82, 0x82, 0x03, 0x01};

// The network layer's control byte (clause 6.2.2).
constexpr std::uint8_t network_message = 0x80;
constexpr std::uint8_t has_destination = 0x20;
constexpr std::uint8_t has_source = 0x08;
constexpr std::uint8_t priority = 0x03;
constexpr std::uint32_t every_network = 0xFFFF;
constexpr std::uint8_t hop_count = 0xFF;

// The application layer's first byte (clause 20.1), and the services.
constexpr std::uint8_t confirmed_request = 0x00;
constexpr std::uint8_t segmented = 0x08;
constexpr std::uint8_t unconfirmed_request = 0x10;
constexpr std::uint8_t complex_ack = 0x30;
constexpr std::uint8_t error = 0x50;
constexpr std::uint8_t reject = 0x60;
constexpr std::uint8_t server_abort = 0x71;
constexpr std::uint8_t i_am = 0;
constexpr std::uint8_t who_is = 8;
constexpr std::uint8_t read_property = 12;

// Why a request is aborted or rejected, and the class and code of each error.
constexpr std::uint8_t segmentation_not_supported = 4;
constexpr std::uint8_t missing_required_parameter = 5;
constexpr std::uint8_t too_many_arguments = 7;
constexpr std::uint8_t unrecognized_service = 9;
using Failure = std::pair<std::uint32_t, std::uint32_t>;
constexpr Failure unknown_object{1, 31};
constexpr Failure unknown_property{2, 32};
constexpr Failure invalid_array_index{2, 42};
constexpr Failure not_an_array{2, 50};

constexpr std::uint32_t analog_value_type = 2;
constexpr std::uint32_t device_type = 8;
constexpr std::uint32_t object_list = 76;
constexpr std::uint32_t max_apdu = 480;
constexpr std::uint32_t no_segmentation = 3;

constexpr std::uint32_t object_of(std::uint32_t type, std::uint32_t instance) {
  return type << 22 | instance;
}

// Each property's elements. Only the object list is an array.
using Properties = std::map<std::uint32_t, std::vector<Bytes>>;

Properties device_properties(const Objects& objects) {
  const Bytes self = object_identifier(object_of(device_type, objects.instance));
  std::vector<Bytes> all{self};
  for (std::uint32_t instance = 1; instance <= analog_value_count; ++instance) {
    all.push_back(object_identifier(object_of(analog_value_type, instance)));
  }
  return {
      {62, {unsigned_value(max_apdu)}},    // max-apdu-length-accepted
      {70, {character_string("arcnet")}},  // model-name
      {75, {self}},                        // object-identifier
      {77, {character_string(fmt::format("device-{}", objects.instance))}},  // object-name
      {79, {enumerated(device_type)}},                                       // object-type
      {98, {unsigned_value(1)}},                                             // protocol-version
      {107, {enumerated(no_segmentation)}},     // segmentation-supported
      {112, {enumerated(0)}},                   // system-status: operational
      {120, {unsigned_value(objects.vendor)}},  // vendor-identifier
      {121, {character_string("wirefarm")}},    // vendor-name
      {object_list, all},
  };
}

Properties analog_value_properties(std::uint32_t instance, float value) {
  const std::uint32_t self = object_of(analog_value_type, instance);
  return {
      {36, {enumerated(0)}},                                               // event-state: normal
      {75, {object_identifier(self)}},                                     // object-identifier
      {77, {character_string(fmt::format("analog_value_{}", instance))}},  // object-name
      {79, {enumerated(analog_value_type)}},                               // object-type
      {81, {Bytes{0x10}}},                                                 // out-of-service: false
      {85, {tagged(0x40, std::bit_cast<std::uint32_t>(value), 4)}},        // present-value
      {111, {Bytes{0x82, 0x04, 0x00}}},                                    // status-flags: none
      {117, {enumerated(95)}},                                             // units: none
  };
}

// Empty if there is no such object.
Properties properties_of(std::uint32_t object, const Objects& objects) {
  if (object == object_of(device_type, objects.instance)) return device_properties(objects);
  const std::uint32_t instance = object - object_of(analog_value_type, 0);
  if (instance < 1 || instance > analog_value_count) return {};
  return analog_value_properties(instance, objects.analog_values[instance - 1]);
}

Bytes answer_read_property(Reader& reader, std::uint8_t invoke_id, const Objects& objects) {
  auto object = reader.context_number(0);
  const auto property = reader.context_number(1);
  const auto index = reader.context_number(2);
  if (!object || !property) return {reject, invoke_id, missing_required_parameter};
  if (!reader.at_end()) return {reject, invoke_id, too_many_arguments};
  if (object == object_of(device_type, any_instance)) {
    object = object_of(device_type, objects.instance);
  }

  const auto fail = [invoke_id](const Failure& why) {
    return joined(
        {{error, invoke_id, read_property}, enumerated(why.first), enumerated(why.second)});
  };
  const Properties properties = properties_of(*object, objects);
  if (properties.empty()) return fail(unknown_object);
  if (!properties.contains(*property)) return fail(unknown_property);
  std::vector<Bytes> elements = properties.at(*property);
  if (index) {
    const auto size = static_cast<std::uint32_t>(elements.size());
    if (*property != object_list) return fail(not_an_array);
    if (*index > size) return fail(invalid_array_index);
    elements = {*index == 0 ? unsigned_value(size) : elements[*index - 1]};
  }

  Bytes reply = joined({{complex_ack, invoke_id, read_property},
                        tagged(context_tag(0), *object, 4),
                        tagged(context_tag(1), *property),
                        index ? tagged(context_tag(2), *index) : Bytes{},
                        {0x3E}});  // Tag 3 opens, and closes below.
  for (const Bytes& element : elements) append(reply, element);
  reply.push_back(0x3F);
  return reply;
}

Bytes answer_confirmed(Reader& reader, std::uint32_t type, const Objects& objects) {
  reader.number();  // The size of reply that the client takes. All of ours fit the smallest.
  const std::uint8_t invoke_id = low_byte(reader.number());
  if (has(type, segmented)) return {server_abort, invoke_id, segmentation_not_supported};
  if (reader.number() != read_property) return {reject, invoke_id, unrecognized_service};
  return answer_read_property(reader, invoke_id, objects);
}

bool asks_for(Reader& reader, std::uint32_t instance) {
  if (reader.at_end()) return true;
  const auto low = reader.context_number(0);
  const auto high = reader.context_number(1);
  return low && high && *low <= instance && instance <= *high;
}

Packet announcement(const Objects& objects) {
  return {.destination = broadcast_id,
          .data = joined({preamble,
                          {has_destination, 0xFF, 0xFF, 0, hop_count, unconfirmed_request, i_am},
                          object_identifier(object_of(device_type, objects.instance)),
                          unsigned_value(max_apdu),
                          enumerated(no_segmentation),
                          unsigned_value(objects.vendor)})};
}

// The network, the length of the address and the address, as they stand in a header.
Bytes read_remote_address(Reader& reader) {
  Bytes address = reader.bytes(3);
  append(address, reader.bytes(address.back()));
  return address;
}

}  // namespace

std::optional<Packet> answer(const Packet& request, const Objects& objects) {
  Reader reader(request.data);
  if (reader.bytes(preamble.size()) != preamble) return std::nullopt;
  const std::uint32_t control = reader.number();
  const Bytes destination = has(control, has_destination) ? read_remote_address(reader) : Bytes{};
  const Bytes source = has(control, has_source) ? read_remote_address(reader) : Bytes{};
  if (has(control, network_message)) return std::nullopt;
  if (!destination.empty()) {
    if (Reader(destination).number(2) != every_network) return std::nullopt;
    reader.number();  // The hop count.
  }

  const std::uint32_t type = reader.number();
  if (type == unconfirmed_request) {
    if (reader.number() != who_is || !asks_for(reader, objects.instance)) return std::nullopt;
    return announcement(objects);
  }
  if ((type & 0xF0) != confirmed_request || request.destination == broadcast_id) {
    return std::nullopt;
  }
  const Bytes reply = answer_confirmed(reader, type, objects);
  if (reader.overran()) return std::nullopt;

  // A request that came through a router goes back through it.
  const Bytes route =
      source.empty()
          ? Bytes{low_byte(control & priority)}
          : joined({{low_byte(has_destination | (control & priority))}, source, {hop_count}});
  return Packet{.destination = request.source, .data = joined({preamble, route, reply})};
}

}  // namespace wirefarm::arcnet::bacnet
