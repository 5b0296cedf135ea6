#include "devices/arcnet/model.hpp"

#include "devices/arcnet/bacnet.hpp"
#include "devices/arcnet/cable.hpp"
#include "devices/arcnet/names.hpp"
#include "devices/arcnet/properties.hpp"
#include "devices/arcnet/protocols.hpp"
#include "devices/core/named.hpp"

namespace wirefarm::arcnet {
namespace {

using namespace std::chrono_literals;

ValueSpec computed_byte(std::string name, std::string summary) {
  return as_status(integer_value(std::move(name), std::move(summary), 0, 0, 255));
}

ValueSpec counter(std::string name, std::string summary) {
  return as_status(integer_value(std::move(name), std::move(summary), 0, 0, std::int64_t{1} << 53));
}

ValueSpec computed_time(std::string name, std::string summary) {
  return as_status(number_value(std::move(name), std::move(summary), 0, 0, 1e9, "ms"));
}

std::vector<ValueSpec> bacnet_properties() {
  ValueSpec instance = integer_value("device_instance", "BACnet: the Device object's instance", 0,
                                     0, bacnet::any_instance - 1);
  instance.choices = {"node_id"};
  instance.initial = instance.choices.front();
  std::vector specs{instance,
                    integer_value("vendor_id", "BACnet: the vendor identifier", 260, 0, 65535)};
  for (std::size_t number = 1; number <= bacnet::analog_value_count; ++number) {
    specs.push_back(number_value(
        fmt::format("analog_value_{}", number),
        fmt::format("BACnet: the present value of Analog Value {}", number), 0, -1e38, 1e38));
  }
  return specs;
}

Schema node_properties() {
  ValueSpec id = integer_value("node_id", "The built-in driver's node ID", 1, 1, highest_id);
  id.identity = true;
  std::vector specs{
      id,
      choice_value("application", "What the built-in driver does with the packets it receives",
                   "none", names_in(applications())),
      choice_value("revision", "The chip's revision, as register 5 shows it", "c", {"b", "c"}),
      boolean_value("strict", "The D1 signature takes 96 us, and waits for an idle line", false),
      boolean_value("hold_line", "The line waits for your driver under real timing too", false),
      duration_value("hold_limit", "How long the line waits for your driver to catch up", 1s),
      computed_byte("active_id", "The ID that the chip runs under; 0 while its core sleeps"),
      computed_byte("next_id", "The Next ID register"),
      computed_byte("status", "The Status register"),
      counter("packets_sent", "Packets that the chip has put on the line"),
      counter("packets_received", "Packets that the chip has received"),
      as_status(bytes_value("last_received", "The built-in driver's latest packet: SID, DID, data",
                            2 + 512)),
  };
  for (const auto& more : {timing_properties(), bacnet_properties()}) {
    specs.insert(specs.end(), more.begin(), more.end());
  }
  return specs;
}

Schema bus_properties() {
  return {
      as_status(choice_value("state", "What the line is doing", line_state_names.front(),
                             {line_state_names.begin(), line_state_names.end()})),
      as_status(text_value("ring", "The IDs in the token's order; '|' marks a cut", "", 1024)),
      computed_byte("ring_size", "How many nodes the token visits"),
      computed_byte("token", "The node that has the token, or 0"),
      computed_time("rotation_time", "How long the token takes to go round when nobody sends"),
      counter("reconfigurations", "How many reconfigurations have begun"),
      computed_time("reconfiguration_time", "The latest one's length, from silence to a ring"),
      counter("packets", "Packets that have been put on the line"),
  };
}

OperationSpec lasting(std::string name, std::string summary, std::vector<ValueSpec> more = {}) {
  more.push_back(duration_value("time", "How long it lasts; 0 is until it is removed", 0s));
  return {std::move(name), std::move(summary), std::move(more), FaultManner::lasting};
}

// On a node these strike the packets that it sends, and on a bus those of any node.
std::vector<OperationSpec> with_packet_faults(std::vector<OperationSpec> faults) {
  faults.insert(
      faults.end(),
      {{fault::corrupt_packet, "A packet fails its CRC, so nobody receives or acknowledges it"},
       {fault::lost_ack, "A packet arrives, but its sender hears no ACK"},
       {fault::enquiry_noise, "Noise answers an enquiry, and the network reconfigures"}});
  return faults;
}

std::vector<OperationSpec> node_faults() {
  return with_packet_faults({
      lasting(fault::deaf, "The node hears nothing, and reconfigures whenever its timer expires"),
      lasting(fault::mute, "Nothing that the node sends reaches the line"),
  });
}

std::vector<OperationSpec> bus_faults() {
  return with_packet_faults({
      {fault::lost_token, "The token vanishes", {}, FaultManner::momentary},
      lasting(fault::reconfiguration_storm, "Reconfigure bursts keep coming",
              {duration_value("interval",
                              fmt::format("From one burst to the next; at least {}",
                                          format_duration(Cable::shortest_storm_interval)),
                              1s)}),
      lasting(fault::cut_cable, "The cable parts, and each side forms a ring of its own",
              {integer_value("above", "The highest node_id on the near side; 0 is the middle one",
                             0, 0, highest_id - 1)}),
      lasting(fault::duplicate_id, "A stranger joins, whether or not its ID is in use",
              {as_required(integer_value("node", "The stranger's ID", 1, 1, highest_id))}),
  });
}

std::vector<FindingSpec> findings() {
  return {
      {finding::undefined_command, "Only the listed commands are permitted (datasheet 6.2.8)"},
      {finding::reserved_bits,
       "Undefined bits must be written as 0, and sub-addresses 5 to 7 are reserved (datasheet "
       "6.2)"},
      {finding::undefined_prescaler, "CKP3-1 must be 011 or 100 (datasheet table 6.10)"},
      {finding::backplane_off, "BACKPLANE must be 1 on this chip (datasheet table 6.9)"},
      {finding::transmit_while_busy,
       "Wait for TA, or under chaining keep to two pending transmissions (datasheet 6.4.2, 6.5)"},
      {finding::receive_while_busy, "At most two receptions may be pending (datasheet 6.5)"},
      {finding::illegal_length,
       "A packet holds 1 to 253 bytes, or 257 to 508 with long packets enabled (datasheet 6.4.2)"},
      {finding::pointer_misuse,
       "Write Pointer High with the direction, then Pointer Low, then use Data (datasheet 6.3.1)"},
      {finding::mismatched_rate, "All nodes of a network must use one data rate"},
      {finding::mismatched_timeouts, "All nodes must use the same time-outs (datasheet 4.5.3)"},
      {finding::duplicate_id,
       "Node IDs must be unique: listen for DUPID before setting TXEN (datasheet 6.2.4, 6.7.1)"},
      {finding::early_signature_read,
       "The signature may take 96 us after the Node ID is written (datasheet 10.1)"},
      {finding::malformed_message, "A message must have one of its port's forms (our protocol)"},
  };
}

template <class Made>
std::unique_ptr<Device> create(Context& context) {
  return std::make_unique<Made>(context);
}

}  // namespace

Model model() {
  return {
      .name = "arcnet",
      .summary = "COM20019I ARCNET controller, by its registers or with a built-in driver",
      .ports = {{"packets", "Sends and receives packets through the built-in driver"},
                {"host", "The chip's registers and interrupt, for your own driver"}},
      .properties = node_properties(),
      .memories = {{"ram", "The chip's packet buffers", ram_size, 0x00, false}},
      .actions = {{"send",
                   "Sends a packet from this node",
                   {as_required(integer_value("to", "The destination; 0 is all", 0, 0, highest_id)),
                    as_required(
                        bytes_value("data", "1 to 253 or 257 to 508 bytes", max_long_size))}}},
      .faults = node_faults(),
      .findings = findings(),
      .commands = node_vocabulary().commands,
      .fields = node_vocabulary().fields,
      .create = create<Node>,
  };
}

Model bus_model() {
  return {
      .name = "arcnet",
      .summary = "An ARCNET segment: a token passes among up to 255 nodes",
      .ports = {{"line", "The packets on the cable, for the journal and captures"}},
      .properties = bus_properties(),
      .faults = bus_faults(),
      .commands = line_vocabulary().commands,
      .fields = line_vocabulary().fields,
      .bus = BusSpec{.member_models = {"arcnet"},
                     .max_members = highest_id,
                     .numbered_property = "node_id"},
      .create = create<Cable>,
  };
}

}  // namespace wirefarm::arcnet
