#include "server/explore/damage.hpp"

#include "devices/core/slip.hpp"
#include "devices/core/text.hpp"
#include "server/journal/wire_frame.hpp"
#include "server/messages/values.hpp"

namespace wirefarm::explore {
namespace {

constexpr std::array kinds_that_change_memory{"bit_rot", "stuck_bits", "lost_table"};

// What a receiver meets first, if the fault changes that.
std::optional<std::string> damaged_bytes(const v1::Fault& fault, const v1::JournalEntry& hit) {
  if (fault.kind() == "split") {
    const NamedValues parameters = from_proto(fault.parameters());
    const auto size = parameters.find("size");
    return hit.data().substr(0, size == parameters.end() ? 1 : std::stoul(to_text(size->second)));
  }
  constexpr std::string_view became = ": became ";
  const std::size_t at = hit.text().find(became);
  if (at == std::string::npos) return std::nullopt;
  return std::string(as_text(from_hex(hit.text().substr(at + became.size())).value_or(Bytes())));
}

bool names_a_defect(const std::string& name) {
  return std::ranges::count(broken_frame_names, name) > 0 || name.starts_with("bad_") ||
         name == "unknown" || name == "invalid" || name == "malformed";
}

bool is_text(const std::string& bytes) {
  return std::ranges::all_of(bytes, [](unsigned char letter) {
    return std::isprint(letter) != 0 || std::isspace(letter) != 0;
  });
}

std::set<std::string> keys_of(const v1::JournalEntry& frame) {
  std::set<std::string> keys;
  for (const auto& field : frame.fields()) keys.insert(field.first);
  return keys;
}

// A device takes any sound request. A gateway also knows which answer it is waiting for.
bool passes_for_sound(Bench& bench, const v1::JournalEntry& hit, const std::string& bytes) {
  if (std::max(bytes.size(), hit.data().size()) > slip::max_wire_size || bytes == hit.data())
    return false;
  const auto damaged = bench.decode(hit, bytes).frames();
  if (damaged.empty() || names_a_defect(damaged[0].name())) return false;
  if (hit.direction() == "to_device") return true;
  const auto sound = bench.decode(hit, hit.data()).frames();
  return sound.size() == 1 && damaged[0].data() != hit.data() &&
         damaged[0].name() == sound[0].name() && keys_of(damaged[0]) == keys_of(sound[0]) &&
         (is_text(damaged[0].data()) || !is_text(hit.data()));
}

// No answer tells a gateway that the network has sent a request again, or after a later one.
bool replays_a_request(const v1::Fault& fault, const v1::JournalEntry& hit) {
  const bool is_late = fault.kind() == "delay" && scheme_in(hit.endpoint()) == "udp";
  return hit.direction() == "to_device" &&
         (is_late || fault.kind() == "duplicate" || fault.kind() == "reorder");
}

}  // namespace

bool has_undetectable_damage(Bench& bench, const Faults& faults, const Observation& seen) {
  return std::ranges::any_of(seen.journal, [&](const v1::JournalEntry& hit) {
    const auto number = fault_number_in(hit);
    if (!number || *number >= faults.size()) return false;
    const v1::Fault& fault = faults[*number];
    if (std::ranges::count(kinds_that_change_memory, fault.kind()) > 0) return true;
    const auto bytes = damaged_bytes(fault, hit);
    return replays_a_request(fault, hit) || (bytes && passes_for_sound(bench, hit, *bytes));
  });
}

}  // namespace wirefarm::explore
