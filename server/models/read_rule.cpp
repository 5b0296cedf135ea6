#include "server/models/read_rule.hpp"

#include <algorithm>

#include "server/messages/values.hpp"
#include "server/models/read_specs.hpp"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;
using namespace scripted;

constexpr std::size_t max_steps = 256;
constexpr std::size_t max_settings = 256;
constexpr std::size_t max_intricacy = 1'000'000;  // Some 8000 ordinary requests with fields.
constexpr Duration shortest_period = 1ms;

bool is_given(const google::protobuf::Message& message, const char* key) {
  const auto* field = message.GetDescriptor()->FindFieldByName(key);
  return field->is_repeated() ? message.GetReflection()->FieldSize(message, field) > 0
                              : message.GetReflection()->HasField(message, field);
}

NamedTemplates read_settings(const char* field, const google::protobuf::Struct& given) {
  return in_field(field, [&] {
    NamedTemplates settings;
    for (const auto& each : from_proto(given))
      settings.emplace_back(each.first,
                            in_field(each.first, [&] { return Template(to_text(each.second)); }));
    check_count("values", settings.size(), max_settings);
    return settings;
  });
}

// "VOLT" from "VOLT {volts}".
std::string name_from(const Rule& rule) {
  if (rule.cause == Rule::Cause::period) return "periodic";
  if (!rule.request) return rule.subject;
  for (const Template::Piece& piece : rule.request->shape().pieces()) {
    const std::string_view text = trim(piece.literal);
    const std::string_view word = text.substr(0, std::min(text.find(' '), max_name_size));
    if (word.empty()) continue;
    return printable(word) == word ? std::string(word) : to_hex(as_bytes(word.substr(0, 8)), "");
  }
  return "request";
}

}  // namespace

Rule RuleReader::read(const v1::Rule& message, const std::string& path) {
  Rule rule;
  read_cause(message, rule);
  rule.name = message.name().empty() ? name_from(rule) : message.name();
  read_rest(message, path, rule);
  return rule;
}

Rule RuleReader::read_effects(const v1::Rule& message, const std::string& path, std::string name) {
  refuse_keys(message, {"request", "changed", "period", "event"},
              "this takes effects, and no cause");
  Rule rule{.name = std::move(name)};
  if (!message.name().empty()) rule.name = message.name();
  read_rest(message, path, rule);
  return rule;
}

void RuleReader::read_cause(const v1::Rule& message, Rule& rule) {
  const bool is_frame =
      message.has_request() || message.has_match() || !message.direction().empty();
  const std::array causes{is_frame, !message.changed().empty(), message.has_period(),
                          !message.event().empty()};
  if (std::ranges::count(causes, true) != 1) {
    throw Error(fmt::format("a rule has one cause: {}, changed, period or event",
                            model_ != nullptr ? "request" : "a frame (request or match)"));
  }
  rule.cause = static_cast<Rule::Cause>(std::ranges::find(causes, true) - causes.begin());
  rule.subject = fold_name(message.changed() + message.event());
  rule.period = from_proto(message.period(), "period");
  if (message.has_period() && rule.period < shortest_period)
    throw Error(Refusal::invalid, "a period is 1ms at least", "period");
  if (!message.has_request()) return;
  in_field("request", [&] {
    static const Schema unknown;
    rule.request.emplace(message.request(), model_ != nullptr ? model_->properties : unknown,
                         ignores_case_);
    if ((intricacy_ += rule.request->intricacy()) > max_intricacy)
      throw Error(Refusal::exhausted, "the model has too many requests with fields");
  });
}

void RuleReader::read_rest(const v1::Rule& message, const std::string& path, Rule& rule) {
  if (model_ != nullptr) {
    refuse_keys(message,
                {"id", "target", "match", "direction", "start", "duration", "withhold", "sources"},
                "it is for a rule outside a model");
  } else {
    refuse_keys(message, {"fault"}, "it is for a model's own rules");
  }
  if (rule.name.size() > 2 * max_name_size || printable(rule.name) != rule.name)
    throw Error(Refusal::invalid, "a rule's name is short, and has no control characters", "name");
  rule.port = fold_name(message.port());
  rule.when = in_field("when", [&] { return from_proto(message.when()); });
  check_count("when", rule.when.size(), max_settings);
  rule.fault = message.fault();
  if (const auto* fault = model_ != nullptr ? find_name(model_->faults, rule.fault) : nullptr)
    rule.fault = fault->name;
  rule.trigger = read_trigger(message);
  rule.sources = sources_;

  std::vector<std::string> locals;
  if (rule.request) {
    for (const Field* field : rule.request->shape().fields()) locals.push_back(field->name);
  } else if (rule.cause == Rule::Cause::change) {
    locals = {"before"};
  } else if (const auto* action =
                 model_ != nullptr ? find_name(model_->actions, rule.subject) : nullptr) {
    locals = names_in(action->parameters);
  }
  rule.steps.push_back(read_step(message, path, locals));
  check_count("then", message.then_size(), max_steps);
  for (const v1::Rule& next : message.then()) {
    const std::string field = fmt::format("then[{}]", rule.steps.size() - 1);
    in_field(field, [&] {
      refuse_keys(next,
                  {"id",     "target", "name",     "request",  "match", "direction", "changed",
                   "period", "event",  "when",     "fault",    "after", "every",     "probability",
                   "count",  "start",  "duration", "withhold", "then",  "sources"},
                  "a step has only effects and a delay");
      rule.steps.push_back(read_step(next, fmt::format("{}{}.", path, field), locals));
    });
  }
}

Step RuleReader::read_step(const v1::Rule& message, const std::string& path,
                           const std::vector<std::string>& locals) {
  const auto read_text = [](std::string_view field, const std::string& text) {
    return in_field(field, [&] { return Template(text); });
  };
  Step step{.delay = from_proto(message.delay(), "delay"),
            .port = message.port(),
            .set = read_settings("set", message.set()),
            .action = message.action(),
            .arguments = read_settings("arguments", message.arguments()),
            .finding = message.finding(),
            .hangs_up = message.hang_up()};
  if (message.has_vary())
    step.vary = in_field("vary", [&] { return read_variation(message.vary()); });
  if (!message.run().empty()) {
    const std::string name = path + "run";
    step.run = in_field("run", [&] {
      return compile(name, [&] { return lua::Code(name, message.run(), locals); });
    });
  }
  if (message.has_reply()) {
    refuse_keys(message, {"replies"}, "there is a reply already");
    step.replies.push_back(read_text("reply", message.reply()));
  }
  for (const std::string& reply : message.replies())
    step.replies.push_back(read_text(fmt::format("replies[{}]", step.replies.size()), reply));
  if (message.has_send()) step.send = read_text("send", message.send());
  if (!message.detail().empty()) step.detail = read_text("detail", message.detail());
  if (step.action.empty()) refuse_keys(message, {"arguments"}, "there is no action");
  if (step.finding.empty()) refuse_keys(message, {"detail"}, "there is no finding");
  return step;
}

lua::Code RuleReader::read_script(const std::string& source) {
  return compile("script", [&] { return lua::Code::script("script", source); });
}

lua::Code RuleReader::compile(const std::string& name, const std::function<lua::Code()>& make) {
  const auto place = places_.find(name);
  sources_->add(name, place != places_.end() ? place->second : "");
  try {
    return make();
  } catch (const Error& error) {
    throw Error(sources_->locate(error.what()).value_or(error.what()));
  }
}

void check_trigger(const Trigger& trigger) {
  if (const double chance = trigger.probability.value_or(0); !(chance >= 0 && chance <= 1)) {
    throw Error(Refusal::invalid, fmt::format("a probability is from 0 to 1, not {}", chance),
                "probability");
  }
  if (trigger.count == 0U) throw Error(Refusal::invalid, "a count is at least 1", "count");
}

void refuse_keys(const google::protobuf::Message& message, std::initializer_list<const char*> keys,
                 std::string_view why) {
  for (const char* key : keys) {
    if (is_given(message, key))
      throw Error(Refusal::invalid, fmt::format("{} has no place here: {}", key, why), key);
  }
}

bool has_effects(const v1::Rule& message) {
  constexpr std::array keys{"delay",    "set",  "vary",   "run",     "reply",   "replies",
                            "withhold", "send", "action", "finding", "hang_up", "then"};
  return std::ranges::any_of(keys, [&](const char* key) { return is_given(message, key); });
}

}  // namespace wirefarm
