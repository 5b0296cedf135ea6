// Commands in process groups of their own, and the signals that end a search early.
#pragma once

#include <map>
#include <string>
#include <vector>

#include "devices/core/time.hpp"
#include "server/transport/descriptor.hpp"

namespace wirefarm::explore {

using Words = std::vector<std::string>;
using Variables = std::map<std::string, std::string>;

// From then on SIGINT, SIGTERM and SIGHUP are only noted, the first time.
void catch_interruptions();
bool is_interrupted();

Variables own_variables();

inline constexpr std::size_t max_output = std::size_t{4} << 20;

struct Ending {
  enum class Way { exited, signalled, timed_out, interrupted };

  Way way = Way::exited;
  int number = 0;      // The exit code, or the signal.
  std::string output;  // The beginning, if there is too much.
  std::string errors;  // The end.
  Duration elapsed{};
};

// Nothing in its group outlives it.
class Process {
 public:
  Process(const Words& command, const Variables& variables);  // Throws Error.
  Process(const Process&) = delete;
  ~Process() { finish(); }

  // Gathers what it prints. Returns false if it still runs after that time, or at an interruption.
  bool ends_within(Duration time);

  // Ends it, unless it has ended.
  const Ending& finish();

 private:
  bool await_end(Duration time, bool heeds_interruption);
  void read_pipes();

  pid_t id_ = 0;
  Descriptor end_;  // Readable once it has exited.
  Descriptor output_;
  Descriptor errors_;
  std::chrono::steady_clock::time_point started_ = std::chrono::steady_clock::now();
  Ending ending_;
};

}  // namespace wirefarm::explore
