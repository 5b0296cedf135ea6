#pragma once

#include <set>

#include "server/journal/findings.hpp"
#include "server/transport/internal.hpp"
#include "server/transport/pty_directory.hpp"
#include "server/unit/state_store.hpp"
#include "server/unit/tap.hpp"
#include "server/upstream/opener.hpp"

namespace wirefarm {

struct ServiceOptions {
  std::optional<std::filesystem::path> state_directory;  // Nothing is ephemeral.
  std::optional<std::filesystem::path> pty_directory;    // Nothing is a temporary one.
  PtyAccess pty_access;
  storage::Sync sync = storage::Sync::normal;
  std::size_t journal_size = Journal::default_limit;
  std::optional<std::uint64_t> seed;  // Wins over a fleet's.
  std::vector<UpstreamPattern> allowed_upstreams;
};

// What every device of a farm shares.
struct Services {
  Services(Loop& loop, const ServiceOptions& options)
      : loop(loop),
        store(loop, options.state_directory, options.sync),
        ptys(loop, options.pty_directory, options.pty_access),
        upstreams(options.allowed_upstreams),
        journal(loop, options.journal_size),
        seed(options.seed.value_or(0)) {}

  Loop& loop;
  StateStore store;  // First, so that a second server is refused before it touches anything.
  PtyDirectory ptys;
  PatchPanel patch_panel;
  UpstreamOpener upstreams;
  Journal journal;
  Findings findings{journal};
  Taps taps;
  std::set<std::string> logged_failures;  // Since the models last changed.
  std::uint64_t seed;
  std::chrono::system_clock::time_point started = std::chrono::system_clock::now();
};

}  // namespace wirefarm
