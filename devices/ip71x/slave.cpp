#include "devices/ip71x/slave.hpp"

#include <algorithm>
#include <utility>

#include "devices/core/text.hpp"
#include "devices/ip71x/findings.hpp"

namespace wirefarm::ip71x {
namespace {

constexpr std::size_t max_unread = 16;
constexpr std::size_t max_heard = 1024;  // Far beyond any packet, so the rest changes nothing.
constexpr std::uint8_t idle = 0x00;
constexpr std::uint8_t pulled_up = 0xFF;
constexpr std::uint8_t reading_mosi = 0xFF;

Flaw spi_flaw(std::string detail) { return {finding::bad_spi_transaction, std::move(detail)}; }

}  // namespace

bool Slave::offer(Bytes packet, std::optional<std::uint16_t> next_mode) {
  if (unread_.size() == max_unread) return false;
  unread_.push_back({std::move(packet), next_mode});
  return true;
}

Bytes Slave::exchange(ByteView bytes) {
  Bytes answer;
  for (const std::uint8_t byte : bytes) {
    if (!in_transfer()) begin_transfer(byte);
    const std::uint8_t filler = !is_spi() && answer_[0] == i2c_nack ? pulled_up : idle;
    answer.push_back(heard_.size() < answer_.size() ? answer_[heard_.size()] : filler);
    if (heard_.size() < max_heard) heard_.push_back(byte);
  }
  return answer;
}

Slave::Outcome Slave::end_transfer() {
  const Bytes heard = std::exchange(heard_, {});
  return is_spi() ? end_spi_transfer(heard) : end_i2c_transfer(heard);
}

// On SPI the count leaves while the first byte arrives, so it opens every answer.
void Slave::begin_transfer(std::uint8_t first) {
  const bool addressed = (first | i2c_read_bit) == (low_byte(mode_) | i2c_read_bit);
  const bool reading = is_spi() ? first == spi_read : addressed && (first & i2c_read_bit) != 0;
  const std::uint8_t acknowledgement = addressed ? i2c_ack : i2c_nack;
  answer_ = {is_spi() ? static_cast<std::uint8_t>(unread_.size()) : acknowledgement};
  if (reading && !unread_.empty()) append(answer_, unread_.front().packet);
}

Slave::Outcome Slave::end_spi_transfer(ByteView mosi) {
  if (is_length(mosi[0])) return {.written = to_bytes(mosi)};
  if (mosi[0] == spi_status) {
    if (mosi.size() == 1) return {};
    return {.flaw = spi_flaw(fmt::format("a status read of {} bytes", mosi.size()))};
  }
  if (mosi[0] != spi_read) {
    return {.flaw = spi_flaw(fmt::format("the first byte is {}", format_byte(mosi[0])))};
  }
  if (mosi.size() == 1) return {};  // A poll.
  if (mosi.size() < answer_.size()) {
    return {.flaw = spi_flaw(fmt::format("the read ended after {} of {} bytes", mosi.size() - 1,
                                         answer_.size() - 1))};
  }
  Outcome outcome = take_oldest();
  if (std::ranges::count(mosi.subspan(1), reading_mosi) != std::ssize(mosi) - 1) {
    outcome.flaw = spi_flaw("MOSI is not 0xFF throughout a read");
  }
  return outcome;
}

// The datasheet has no rule against scanning the bus, or against reading only the length.
Slave::Outcome Slave::end_i2c_transfer(ByteView heard) {
  if (answer_[0] == i2c_nack || heard.size() == 1) return {};
  if ((heard[0] & i2c_read_bit) == 0) return {.written = to_bytes(heard.subspan(1))};
  return heard.size() < answer_.size() ? Outcome() : take_oldest();
}

// A packet that came during the read was not in its answer, and stays.
Slave::Outcome Slave::take_oldest() {
  if (answer_.size() == 1) return {};
  const auto next_mode = unread_.front().next_mode;
  unread_.erase(unread_.begin());
  return {.next_mode = next_mode};
}

}  // namespace wirefarm::ip71x
