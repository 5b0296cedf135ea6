#include "devices/webchip/table.hpp"

#include "devices/webchip/declarations.hpp"
#include "devices/webchip/names.hpp"
#include "devices/webchip/payloads.hpp"

namespace wirefarm::webchip {
namespace {

constexpr std::uint8_t erased = 0xFF;

}  // namespace

bool has_descriptor(ByteView table) {
  return table.size() >= 2 && table[0] == 0x80 && table[1] <= max_objects;
}

void Table::follow_declarations() {
  if (context_.properties().text("table_source") != "declared") return;
  if (context_.properties().boolean("blank")) return record("none", 0);
  Bytes table = payloads::table(declared_objects(context_.objects()));
  if (table == bytes()) return;
  const std::size_t new_size = table.size();
  if (new_size < size()) table.resize(size(), erased);
  if (context_.write(table_memory, 0, table)) record("declared", new_size);
}

// Nothing says how long it is. Our layout shows its end; any other ends with its last used byte.
void Table::adopt_memory() {
  Bytes memory = context_.read(table_memory, 0, table_capacity);
  if (const auto listed = has_descriptor(memory) ? payloads::objects_in(memory) : std::nullopt) {
    return record("loaded", payloads::table(*listed).size());
  }
  while (!memory.empty() && memory.back() == erased) memory.pop_back();
  record(memory.empty() ? "none" : "loaded", memory.size());
}

bool Table::erase() {
  if (!context_.write(table_memory, 0, Bytes(table_capacity, erased))) return false;
  record("none", 0);
  return true;
}

bool Table::store(ByteView table) {
  if (!context_.write(table_memory, 0, table)) return false;
  record("loaded", table.size());
  return true;
}

bool Table::is_valid() const {
  return size() >= 2 && has_descriptor(context_.read(table_memory, 0, 2));
}

Bytes Table::bytes() const { return context_.read(table_memory, 0, size()); }

std::vector<Object> Table::objects() const {
  auto listed = payloads::objects_in(bytes());
  return listed ? std::move(*listed) : declared_objects(context_.objects());
}

std::size_t Table::size() const { return context_.properties().integer("table_size"); }

void Table::record(std::string source, std::size_t size) {
  context_.set("table_source", std::move(source));
  context_.set("table_size", static_cast<std::int64_t>(size));
}

}  // namespace wirefarm::webchip
