#include "server/explore/bench.hpp"

#include <google/protobuf/util/json_util.h>
#include <re2/re2.h>

#include "devices/core/text.hpp"

namespace wirefarm::explore {
namespace {

using std::chrono::steady_clock;

constexpr char id_prefix[] = "explore-";

// For what the command wrote last to cross the line, and for outages to end.
constexpr std::chrono::seconds settling{5};

constexpr std::size_t max_entries = 200'000;
constexpr std::uint64_t entries_before_hit = 6;
constexpr std::uint32_t entries_around_hit = 14;

}  // namespace

Bench::Bench(const std::string& address, const ClientOptions& options, const Words& command,
             Variables variables, std::optional<std::uint64_t> seed)
    : client_(address, options),
      start_(client_, reader_, seed),
      command_(addresses_.fill_in(command)),
      variables_(addresses_.variables()) {
  variables_.merge(variables);
}

Observation Bench::run(const Run& run) {
  const auto began = steady_clock::now();
  Observation seen;
  start_.restore();
  if (run.detour > Duration::zero()) advance_clock(client_, run.detour);
  const auto before = client_.call<v1::GetServerResponse>(v1::GetServerRequest());
  variables_["WIREFARM_EXPLORE"] = add_faults(run.faults, seen);
  if (!seen.refusal.empty()) return seen;

  Process process(command_, variables_);
  process.ends_within(run.timeout);
  seen.ending = process.finish();

  advance_clock(client_, {});  // The command's last bytes may not have met the faults yet.
  remove_faults(seen);
  advance_clock(client_, settling + run.detour);
  read_journal(before.journal_cursor(), run.faults.empty(), seen);
  const auto after = client_.call<v1::GetServerResponse>(v1::GetServerRequest());
  seen.requests = after.activity().frames_received() - before.activity().frames_received();
  seen.had_power_cut = std::ranges::count(seen.journal, "power", &v1::JournalEntry::kind) > 0;
  const auto findings = list_all<v1::ListFindingsResponse, v1::ListFindingsRequest>(client_);
  seen.findings.assign(findings.findings().begin(), findings.findings().end());
  std::set<std::string> devices = run.devices;
  for (const v1::JournalEntry& entry : seen.journal) {
    if (run.devices.empty() && entry.direction() == "to_device") devices.insert(entry.device());
    if (run.devices.empty() && !entry.endpoint().empty()) devices.insert(entry.device());
  }
  for (const std::string& device : devices) {
    try {
      seen.state[device] = reader_.read(device);
    } catch (const Error& error) {
      if (error.refusal() != Refusal::not_found) throw;  // The command makes or removes it.
    }
  }
  seen.own_time = steady_clock::now() - began - seen.ending.elapsed;
  return seen;
}

v1::DecodeFramesResponse Bench::decode(const v1::JournalEntry& like, std::string_view bytes) {
  v1::DecodeFramesRequest request;
  request.set_target(like.device());
  request.set_port(like.port());
  request.set_direction(like.direction());
  request.set_data(std::string(bytes));
  request.set_datagram(scheme_in(like.endpoint()) == "udp");
  return client_.call<v1::DecodeFramesResponse>(request);
}

// Returns, in JSON, those whose devices the command has yet to make. It adds them itself.
std::string Bench::add_faults(const Faults& faults, Observation& seen) {
  Words pending;
  for (int number = 0; const v1::Fault& fault : faults) {
    v1::AddFaultRequest request;
    *request.mutable_fault() = fault;
    request.mutable_fault()->set_id(id_prefix + std::to_string(number++));
    try {
      client_.call<v1::AddFaultResponse>(request);
    } catch (const Error& error) {
      if (error.refusal() == Refusal::precondition) throw;
      if (error.refusal() != Refusal::not_found) seen.refusal = error.what();
      std::ignore =
          google::protobuf::util::MessageToJsonString(request.fault(), &pending.emplace_back());
    }
  }
  return '[' + join(pending, ",") + ']';
}

void Bench::remove_faults(Observation& seen) {
  v1::RemoveFaultsRequest request;
  request.set_all(true);
  const auto removed = client_.call<v1::RemoveFaultsResponse>(request);
  seen.faults_that_struck = std::ranges::count_if(removed.faults(), [](const auto& status) {
    return status.fault().id().starts_with(id_prefix) && status.hits() > 0;
  });
}

void Bench::read_journal(std::uint64_t after, bool whole, Observation& seen) {
  const auto query = [&](const Words& kinds, std::uint64_t from, std::uint32_t limit) {
    v1::QueryJournalRequest request;
    request.mutable_filter()->mutable_kinds()->Add(kinds.begin(), kinds.end());
    request.set_after(from);
    request.set_limit(limit);
    auto page = client_.call<v1::QueryJournalResponse>(request);
    seen.journal_has_gaps |= page.missed() > 0;
    return page;
  };
  const auto keep = [&](const v1::QueryJournalResponse& page) {
    for (const v1::JournalEntry& entry : page.entries()) {
      if (seen.journal.empty() || entry.sequence() > seen.journal.back().sequence())
        seen.journal.push_back(entry);
    }
  };
  for (bool more = whole; more;) {
    const auto page = query({"frame"}, after, 0);
    keep(page);
    after = page.cursor();
    seen.journal_has_gaps |= seen.journal.size() >= max_entries;
    more = page.more() && seen.journal.size() < max_entries;
  }
  if (whole) return;
  std::set<std::size_t> shown;
  const auto hits = query({"fault"}, after, 0);
  for (const v1::JournalEntry& hit : hits.entries()) {
    const auto number = fault_number_in(hit);
    if (!number || !shown.insert(*number).second) continue;
    keep(query({"frame", "fault", "finding", "power"},
               std::max(hit.sequence(), after + entries_before_hit) - entries_before_hit,
               entries_around_hit));
  }
}

std::optional<std::size_t> fault_number_in(const v1::JournalEntry& entry) {
  static const RE2 id(fmt::format(R"(^{}(\d+))", id_prefix));
  std::size_t number = 0;
  if (entry.kind() != "fault" || !RE2::PartialMatch(entry.text(), id, &number)) return std::nullopt;
  return number;
}

}  // namespace wirefarm::explore
