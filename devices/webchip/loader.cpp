#include "devices/webchip/loader.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/webchip/names.hpp"
#include "devices/webchip/words.hpp"

namespace wirefarm::webchip {
namespace {

// What comes before the table's bytes in Table 32: the super password and the offset.
constexpr std::size_t part_header_size = super_password_size + 2;

constexpr char flash_failed[] = "the flash failed";

Answer counted(std::size_t count) {
  Answer answer;
  append_word(answer.data, count);
  return answer;
}

}  // namespace

bool is_password_text(std::string_view text) {
  return std::ranges::all_of(as_bytes(text), [](auto byte) { return byte > 0 && byte < 0x80; });
}

Loader::Loader(Context& context)
    : context_(context),
      table_(context),
      broken_off_(context.properties().boolean("has_connected") && !table_.is_valid()) {}

// Tables 29 to 31.
std::optional<Answer> Loader::write_super_password(ByteView data) {
  const bool first = !has_super_password();
  const auto breach = [this](const std::string& reason) {
    context_.report(finding::bad_super_password, reason);
    return Answer{.error = reason};
  };
  if (data.size() != super_password_size && data.size() != 2 * super_password_size) {
    return breach(fmt::format("the data has {} bytes, not one or two passwords of {}", data.size(),
                              super_password_size));
  }
  // A server cannot ask whether there is a password, so this is no breach.
  if (!first && data.size() == super_password_size)
    return Answer{.error = "the old password is missing"};
  if (!first && !is_super_password(as_text(data.first(super_password_size)))) {
    return Answer{.error = "the old password is wrong"};
  }
  const std::string password(as_text(data.last(super_password_size)));
  if (!is_password_text(password)) return breach("the new password is not ASCII text");
  if (first && !table_.is_empty()) {
    if (table_.erase()) return std::nullopt;
    return Answer{.error = flash_failed};
  }
  context_.set("super_password", password);
  context_.note("super_password", first ? "set" : "changed");
  return counted(super_password_size);
}

// Tables 32 to 34.
std::optional<Answer> Loader::write_table(const Packet& request, bool parts_may_be_lost) {
  const ByteView data = request.data;
  if (data.size() < part_header_size) return refuse_part("it lacks the password or the offset");
  if (!is_super_password(as_text(data.first(super_password_size)))) {
    return refuse_part("the super password is wrong");
  }
  if (data.size() > super_buffer_size) {
    const auto reason =
        fmt::format("{} bytes do not fit a buffer of {}", data.size(), super_buffer_size);
    context_.report(finding::buffer_overrun, reason);
    return refuse_part(reason);
  }
  const std::size_t offset = word_at(data, super_password_size);
  const ByteView part = data.subspan(part_header_size);
  if (broken_off_ && offset > 0) return refuse_part("the load must start again from offset 0");
  if (const auto complaint = complaint_about(offset, part, !request.more); !complaint.empty()) {
    const bool gap = offset > (is_loading() ? received_->size() : 0);
    if (!(gap && parts_may_be_lost)) context_.report(finding::bad_table, complaint);
    return refuse_part(complaint);
  }
  if (!is_loading()) {
    if (!table_.erase()) return refuse_part(flash_failed);
    received_.emplace();
    broken_off_ = false;
    return std::nullopt;
  }
  received_->resize(offset);
  append(*received_, part);
  Answer answer = counted(data.size());
  if (request.more) return answer;

  if (!table_.store(*received_)) return refuse_part(flash_failed);
  context_.note("table_loaded", fmt::format("{} bytes", received_->size()));
  received_.reset();
  answer.sequel = Answer::Sequel::table_loaded;
  return answer;
}

Answer Loader::refuse_part(const std::string& reason) {
  context_.note("refused", fmt::format("WRPR: {}", reason));
  abort(reason);
  return counted(0);
}

void Loader::abort(const std::string& reason) {
  if (!is_loading()) return;
  context_.note("load_aborted", reason);
  received_.reset();
  broken_off_ = true;
}

bool Loader::is_super_password(std::string_view password) const {
  return has_super_password() && password == super_password();
}

const std::string& Loader::super_password() const {
  return context_.properties().text("super_password");
}

std::string Loader::complaint_about(std::size_t offset, ByteView part, bool last) const {
  if (offset + part.size() > table_capacity) {
    return fmt::format("the table would have {} bytes, and a PS2000A holds at most {}",
                       offset + part.size(), table_capacity);
  }
  Bytes table = received_.value_or(Bytes{});
  if (offset > table.size())
    return fmt::format("offset {} leaves a gap from {}", offset, table.size());
  table.resize(offset);
  append(table, part);
  if (last && !has_descriptor(table)) {
    return fmt::format("the table must start with 80 and a count of at most {} objects",
                       max_objects);
  }
  return {};
}

}  // namespace wirefarm::webchip
