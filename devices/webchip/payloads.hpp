// Every layout here is ours. The datasheet leaves them to the MCUap and MCUnet specifications,
// which are not public. Someone who has those can put the real layouts in payloads.cpp.
#pragma once

#include "devices/webchip/mcunet.hpp"
#include "devices/webchip/object.hpp"
#include "devices/webchip/registers.hpp"

namespace wirefarm::webchip::payloads {

// MCUap: the data that follows the name.

Bytes discovery_reply();
std::string_view password_in(ByteView connect_request);
Bytes connect_reply(std::size_t buffer_size);
Bytes write_reply(std::size_t count);

inline constexpr std::size_t max_record_value = 255;
Bytes read_all_record(std::string_view name, ByteView value);

std::optional<std::size_t> offset_in(ByteView read_table_request);

struct TablePart {
  Bytes data;
  bool more;
};

// As much of the table from `offset` on as fits a reply of `size` bytes.
TablePart read_table_reply(ByteView table, std::size_t offset, std::size_t size);

// The property table, after the descriptor word that the datasheet gives.

Bytes table(const std::vector<Object>& objects);

// Nothing if the table, whose descriptor word is valid, is in some other layout.
std::optional<std::vector<Object>> objects_in(ByteView table);

// MCUnet: what the control byte, the parameter and the data mean.

McuPacket init_reply(std::size_t buffer_size);
std::size_t buffer_size_in(const McuPacket& init_reply);

McuPacket control_reply(const Registers& registers);
std::optional<Registers> registers_in(const McuPacket& control_reply);

// Where a read or a write goes, or where the event in a W_RDEV reply lives.
struct Place {
  std::uint8_t storage;
  std::size_t address;
};

Place place_in(const McuPacket& packet);

McuPacket read_request(const Object& object, std::size_t offset);
std::size_t count_in(const McuPacket& read_request);
McuPacket write_request(const Object& object, std::size_t offset, ByteView data, bool more);

// A reply that says no: the access failed, or there is no event.
McuPacket refusal(const McuPacket& request);
bool is_refusal(const McuPacket& reply);

bool answers(const McuPacket& reply, const McuPacket& request);

}  // namespace wirefarm::webchip::payloads
