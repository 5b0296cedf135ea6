#include "server/explore/crash.hpp"

#include <algorithm>
#include <csignal>
#include <cstring>
#include <list>

#include <re2/re2.h>

#include "devices/core/text.hpp"

namespace wirefarm::explore {
namespace {

// Each captures a whole line to show, within it the exception, and where there is one, a function.
// Each takes the last trace, since a program may have logged others and gone on.
constexpr const char* traces[]{
    // Python
    (R"((?s:.*)^Traceback \(most recent call last\):\n(?:[ ].*\n)*  File .*, in (?P<in>.*)\n(?:[ ]{4}.*\n)*)"
     R"((?P<line>(?P<what>[\w.]+).*))"),
    // Node
    R"((?s:.*)^(?P<line>\[?(?P<what>\w*(?:Error|Exception|Rejection)).*)\n(?: +at (?P<in>[\w.<>]+) \()?(?s:.*)^Node\.js v)",
    // Java, .NET and Ruby
    R"((?s:.*)^(?P<line>Exception in thread ".*" (?P<what>[\w.$]+).*)\n(?:\s+at (?P<in>[\w.$]+))?)",
    R"((?s:.*)^(?P<line>Unhandled [eE]xception[.:] (?P<what>[\w.]+).*))",
    R"((?s:.*)^(?P<line>.*\.rb:\d+:in [`'](?P<in>.*?)': .* \((?P<what>[\w:]+)\))$)",
    // Go, Rust and C++
    R"((?s:.*)^(?P<line>(?P<what>panic|fatal error): .*)\n(?s:.*?)^goroutine \d+ .*\n(?P<in>[\w./*]*))",
    R"((?s:.*)^(?P<line>thread '.*' .*(?P<what>panic)ked at .*))",
    R"((?s:.*)^(?P<line>terminate called after throwing an instance of '(?P<what>.*)'))",
    R"((?s:.*)^(?P<line>==\d+==ERROR: \w+Sanitizer: (?P<what>[\w-]+).*))",
};

std::optional<Crash> trace_in(const std::string& text) {
  static const std::list<RE2> patterns = [] {
    std::list<RE2> all;
    for (const char* trace : traces)
      all.emplace_back(std::string(R"((?m)\A)") + trace, RE2::Latin1);
    return all;
  }();
  for (const RE2& pattern : patterns) {
    std::array<re2::StringPiece, 4> groups;
    if (!pattern.Match(text, 0, text.size(), RE2::UNANCHORED, groups.data(), groups.size()))
      continue;
    const auto group = [&](const char* name) {
      const auto found = pattern.NamedCapturingGroups().find(name);
      return found == pattern.NamedCapturingGroups().end() ? ""
                                                           : std::string(groups[found->second]);
    };
    return Crash{group("what") + (group("in").empty() ? "" : " in " + group("in")), group("line")};
  }
  return std::nullopt;
}

std::optional<int> fatal_signal_in(const Ending& ending) {
  if (ending.way == Ending::Way::signalled) return ending.number;
  // Only these, because programs also give up with such codes as 255.
  for (const int signal : {SIGILL, SIGTRAP, SIGABRT, SIGBUS, SIGFPE, SIGKILL, SIGSEGV, SIGPIPE}) {
    if (ending.number == 128 + signal) return signal;
  }
  return std::nullopt;
}

}  // namespace

std::optional<Crash> crash_in(const Ending& ending) {
  // A trace with exit code 0 was handled, unless it ended a thread.
  const bool has_failed = ending.way == Ending::Way::signalled || ending.number != 0;
  if (has_failed || ending.errors.find("Exception in thread") != std::string::npos) {
    if (auto crash = trace_in(ending.errors)) return crash;
  }
  const auto signal = fatal_signal_in(ending);
  if (!signal) return std::nullopt;
  const char* name = sigabbrev_np(*signal);
  const std::string signature = name != nullptr ? fmt::format("SIG{}", name) : "a signal";
  return Crash{signature, "it was ended by " + signature};
}

}  // namespace wirefarm::explore
