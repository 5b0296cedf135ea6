#pragma once

#include "devices/scripted/rule.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm {

// Reads the rules of one model, or one rule that stands by itself. Throws Error.
class RuleReader {
 public:
  using Places = google::protobuf::Map<std::string, std::string>;

  // `model` is null for a rule by itself.
  RuleReader(const Model* model, bool ignores_case, const Places& places)
      : model_(model), ignores_case_(ignores_case), places_(places) {}

  // `path` is where the rule is in its model, such as "rules[2].".
  scripted::Rule read(const v1::Rule& message, const std::string& path);

  // A rule without a cause, which runs when its owner says so.
  scripted::Rule read_effects(const v1::Rule& message, const std::string& path, std::string name);

  scripted::lua::Code read_script(const std::string& source);
  const std::shared_ptr<scripted::lua::Sources>& sources() const { return sources_; }

 private:
  void read_cause(const v1::Rule& message, scripted::Rule& rule);
  void read_rest(const v1::Rule& message, const std::string& path, scripted::Rule& rule);
  scripted::Step read_step(const v1::Rule& message, const std::string& path,
                           const std::vector<std::string>& locals);
  scripted::lua::Code compile(const std::string& name,
                              const std::function<scripted::lua::Code()>& make);

  const Model* model_;
  bool ignores_case_;
  const Places& places_;
  std::shared_ptr<scripted::lua::Sources> sources_ = std::make_shared<scripted::lua::Sources>();
  std::size_t intricacy_ = 0;
};

scripted::Variation read_variation(const v1::Variation& message);
void check_trigger(const Trigger& trigger);

// Faults and rules have these keys alike.
template <class Message>
Trigger read_trigger(const Message& message) {
  Trigger trigger{message.after(), message.every()};
  if (message.has_probability()) trigger.probability = message.probability();
  if (message.has_count()) trigger.count = message.count();
  check_trigger(trigger);
  return trigger;
}

// Throws Error for the first key of the message that is given, and is in this list.
void refuse_keys(const google::protobuf::Message& message, std::initializer_list<const char*> keys,
                 std::string_view why);

// The keys that say what a rule does.
bool has_effects(const v1::Rule& message);

}  // namespace wirefarm
