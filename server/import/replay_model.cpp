#include "server/import/replay_model.hpp"

#include <algorithm>
#include <filesystem>

#include "devices/core/error.hpp"
#include "devices/scripted/behaviour.hpp"
#include "server/import/framing_guess.hpp"
#include "server/import/framing_trial.hpp"
#include "server/import/replay_framing.hpp"
#include "server/import/scripts.hpp"
#include "server/models/read_framing.hpp"

namespace wirefarm::replay {
namespace {

constexpr std::size_t sampled_exchanges = 2000;
constexpr std::size_t usual_max_size = 4096;

// Below a model's own limits, so that it also fits in a fleet file as YAML.
constexpr std::size_t max_rules_size = std::size_t{2} << 20;
constexpr std::size_t yaml_per_text = 16;
constexpr std::size_t max_rules = 20'000;
constexpr std::size_t max_rules_with_fields = 5000;

constexpr char not_recorded[] = "replay.not_recorded";

bool is_modbus_rtu(const v1::Framing& framing) {
  return framing.checksum() == "crc16-modbus" && framing.has_silence();
}

std::optional<std::size_t> function_at(const v1::Framing& framing) {
  if (is_modbus_tcp(framing)) return 5;  // A body lacks the length field.
  return is_modbus_rtu(framing) ? std::optional<std::size_t>(1) : std::nullopt;
}

std::optional<Echo> choose_echo(const Framed& framed, const ScriptWriter::Port& port,
                                const std::string& option, Notes& notes) {
  if (option == "none") return std::nullopt;
  std::vector<Bodies> all;
  for (const auto& [request, replies] : framed.conversation.exchanges) {
    if (all.size() == sampled_exchanges) break;
    all.push_back({body_of(port.requests, request.bytes).value(),
                   replies.empty() ? std::nullopt : body_of(port.replies, replies[0].bytes)});
  }
  if (!option.empty()) {
    if (const auto echo = find_echo(all, Place::parse(option))) return echo;
    throw Error("--echo: no reply repeats that part of its request");
  }
  // Modbus is known: over TCP it has a transaction number, and on a serial line only addresses.
  if (is_modbus_rtu(framed.requests)) return std::nullopt;
  const auto of_modbus = is_modbus_tcp(framed.requests) ? find_echo(all, {0, 2}) : std::nullopt;
  const auto guess = of_modbus ? EchoGuess{*of_modbus, true} : guess_echo(all);
  if (!guess) return std::nullopt;
  const std::string place = guess->echo.in_request.text();
  notes.guess(
      guess->is_sure
          ? "replies echo a transaction number, which may have any value: --echo " + place
          : "replies echo an address or a value; if it is a transaction number, say --echo " +
                place);
  return guess->is_sure ? std::optional(guess->echo) : std::nullopt;
}

std::size_t yaml_size(const v1::Rule& rule) {
  std::size_t size = rule.ByteSizeLong() + yaml_per_text * (1 + rule.replies_size());
  for (const v1::Rule& step : rule.then()) size += yaml_per_text * (2 + step.replies_size());
  return size;
}

// Whether the rules for so many answers to each cause fit in a model.
bool try_rules(v1::ModelDefinition& model, const std::vector<Script>& scripts, std::size_t turns,
               std::size_t most_rules) {
  model.clear_rules();
  std::size_t size = 0;
  for (const auto& [cause, answers] : scripts) {
    for (v1::Rule& rule :
         rules_for(cause, std::span(answers).first(std::min(turns, answers.size())))) {
      size += yaml_size(rule);
      *model.add_rules() = std::move(rule);
    }
    if (size > max_rules_size || std::cmp_greater(model.rules_size(), most_rules)) return false;
  }
  return true;
}

void set_rules(v1::ModelDefinition& model, const std::vector<Script>& scripts,
               std::size_t most_rules, const std::string& path, Notes& notes) {
  std::size_t all = 0;
  for (const Script& script : scripts) all = std::max(all, script.answers.size());
  std::size_t turns = all;
  while (!try_rules(model, scripts, turns, most_rules)) {
    if ((turns /= 2) > 0) continue;
    throw Error(Refusal::exhausted,
                fmt::format("{}: its {} different requests do not fit in a model, which has room "
                            "for {} with {} MiB of answers; "
                            "import a part of it, or name a field that counts with --echo",
                            path, scripts.size(), most_rules, max_rules_size >> 20));
  }
  if (turns < all) {
    notes.add(path, fmt::format("a model has room for only the first {} answers to each request, "
                                "of up to {}",
                                turns, all));
  }
}

// A guess has had room for any frame, which a model needs only if there was such a frame.
v1::Framing tidied(v1::Framing framing, std::size_t largest) {
  if (framing.max_size() == largest_frame && largest <= usual_max_size) framing.clear_max_size();
  return framing;
}

void set_framing(v1::ModelDefinition& model, const Framed& framed, std::size_t largest_reply) {
  std::size_t largest_request = 0;
  for (const recording::Exchange& exchange : framed.conversation.exchanges)
    largest_request = std::max(largest_request, exchange.request.bytes.size());
  const v1::Framing requests = tidied(framed.requests, largest_request);
  const v1::Framing replies = tidied(framed.replies, largest_reply);
  if (requests.ByteSizeLong() > 0) *model.mutable_framing() = requests;
  if (replies.SerializeAsString() != requests.SerializeAsString() && largest_reply > 0)
    *model.mutable_reply_framing() = replies;
}

// A reply that is too long for a frame can still be sent in steps, one for each read.
std::vector<recording::Entry> in_short_reads(std::vector<recording::Entry> entries) {
  std::vector<recording::Entry> reads;
  reads.reserve(entries.size());
  for (recording::Entry& entry : entries) {
    ByteView rest = entry.bytes;
    for (; entry.direction == Direction::from_device && rest.size() > largest_frame;
         rest = rest.subspan(largest_frame))
      reads.push_back(
          {entry.time, entry.direction, to_bytes(rest.first(largest_frame)), entry.line});
    if (rest.size() < entry.bytes.size()) entry.bytes = to_bytes(rest);
    reads.push_back(std::move(entry));
  }
  return reads;
}

Framed read_framed(const std::string& path, std::string_view text, const ReplayOptions& options,
                   Notes& notes) {
  std::vector<recording::Entry> entries = recording::parse_recording(path, text);
  for (recording::Entry& entry : entries) {
    if (!options.swaps) break;
    entry.direction =
        entry.direction == Direction::to_device ? Direction::from_device : Direction::to_device;
  }
  entries = in_short_reads(std::move(entries));
  return frame_recording(path, entries, options, notes);
}

}  // namespace

v1::ModelDefinition model_of(const std::string& path, std::string_view text,
                             const ReplayOptions& options, Notes& notes) {
  const Duration byte_time =
      options.line.empty() ? Duration::zero() : scripted::parse_line(options.line).byte_time();
  const Framed framed = read_framed(path, text, options, notes);
  const ScriptWriter::Port port{read_framing(framed.requests), read_framing(framed.replies),
                                byte_time, function_at(framed.requests)};
  const std::optional<Echo> echo = choose_echo(framed, port, options.echo, notes);
  ScriptWriter writer(path, port, notes);
  writer.add_unasked(framed.conversation);
  writer.add_requests(framed.conversation.exchanges, echo);

  v1::ModelDefinition model;
  model.set_name(path == "-" ? "replay" : std::filesystem::path(path).stem().string());
  model.set_summary("The replay of a recording");
  model.set_line(options.line);
  set_framing(model, framed, writer.largest_reply());
  set_rules(model, writer.scripts(), echo ? max_rules_with_fields : max_rules, path, notes);
  v1::FindingSpec& finding = *model.add_findings();
  finding.set_code(not_recorded);
  finding.set_rule("A replay knows only the requests that were recorded");
  model.mutable_otherwise()->set_finding(not_recorded);
  return model;
}

}  // namespace wirefarm::replay
