// One farm, on which the command runs again and again.
#pragma once

#include <set>

#include "server/explore/addresses.hpp"
#include "server/explore/own_farm.hpp"
#include "server/explore/starting_point.hpp"

namespace wirefarm::explore {

using Faults = std::vector<v1::Fault>;

// What became of one run.
struct Observation {
  Ending ending;
  FarmState state;
  std::vector<v1::Finding> findings;
  std::vector<v1::JournalEntry> journal;  // With faults, only what is around their hits.
  bool journal_has_gaps = false;
  std::size_t faults_that_struck = 0;
  std::uint64_t requests = 0;
  bool had_power_cut = false;
  std::string refusal;  // Of a fault.
  Duration own_time{};
};

// All of it throws Error.
class Bench {
 public:
  struct Run {
    Faults faults;
    Duration timeout;
    std::set<std::string> devices;  // Whose state to read. Empty is all that have frames.
    Duration detour{};              // Simulated time that passes before and after it.
  };

  // `variables` are the command's, before those that say where the farm is.
  Bench(const std::string& address, const ClientOptions& options, const Words& command,
        Variables variables, std::optional<std::uint64_t> seed);

  Observation run(const Run& run);

  // These see the devices as the last run left them, with any that the command made.
  Client& client() { return client_; }
  const Description& describe(const std::string& device) { return reader_.describe(device); }
  v1::DecodeFramesResponse decode(const v1::JournalEntry& like, std::string_view bytes);

  const StartingPoint& start() const { return start_; }

 private:
  std::string add_faults(const Faults& faults, Observation& seen);
  void remove_faults(Observation& seen);
  void read_journal(std::uint64_t after, bool whole, Observation& seen);

  TemporaryFolder folder_;
  Client client_;
  StateReader reader_{client_};
  Addresses addresses_{client_, folder_.path()};
  StartingPoint start_;
  Words command_;
  Variables variables_;
};

// Which of the run's faults a journal entry is a hit of.
std::optional<std::size_t> fault_number_in(const v1::JournalEntry& entry);

}  // namespace wirefarm::explore
