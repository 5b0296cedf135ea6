#include "devices/sr/selectors.hpp"

#include <algorithm>
#include <array>
#include <memory>

#include "devices/core/named.hpp"

namespace wirefarm::sr {
namespace {

constexpr std::array<const char*, 4> move_names{"toggle", "on", "next", "previous"};

struct Positions {
  ValueSpec spec;
  std::vector<Option> options;

  std::size_t current(const Values& values) const {
    const std::string name = to_text(values.get(spec.name));
    return std::ranges::find(options, name, &Option::name) - options.begin();
  }

  void select(Draft& draft, std::size_t index) const {
    if (options[current(draft.values())].name == not_applicable) return;
    draft.set(spec.name, coerce(spec, options[index].name));
  }

  std::size_t after(Move move, const Values& values) const {
    std::size_t index = current(values);
    if (index != 0 && move == Move::toggle) return 0;
    if (index != 0 && move == Move::on) return index;
    do {
      index = (index + (move == Move::previous ? options.size() - 1 : 1)) % options.size();
    } while (!profile_of(values).in(options[index].on));
    return index;
  }
};

Control control_for(const ValueSpec& spec, const std::vector<Option>& options,
                    const std::vector<MoveKey>& moves) {
  const auto positions = std::make_shared<const Positions>(Positions{spec, options});
  Control control{{spec}};
  for (std::size_t index = 0; index < options.size(); ++index) {
    const Option& option = options[index];
    if (option.on == no_profile || option.command == no_command) continue;
    const auto select = [=](Draft& draft) { positions->select(draft, index); };
    control.keys.push_back({option.command.empty() ? option.status : option.command,
                            {{spec.name, option.name}, select},
                            option.on});
  }
  for (const MoveKey& key : moves) {
    const auto step = [positions, move = key.move](Draft& draft) {
      positions->select(draft, positions->after(move, draft.values()));
    };
    control.keys.push_back(
        {key.code, {{spec.name, move_names[static_cast<std::size_t>(key.move)]}, step}, key.on});
  }
  control.status = [positions](const Values& values) {
    return positions->options[positions->current(values)].status;
  };
  control.explain = [positions](std::string_view status) {
    const auto option = std::ranges::find(positions->options, status, &Option::status);
    if (option == positions->options.end()) return Fields{};
    return Fields{{positions->spec.name, option->name}};
  };
  return control;
}

}  // namespace

Option reported(std::string name, std::string status) {
  return {std::move(name), std::move(status), no_command, no_profile};
}

Control selector(const std::string& property, std::string summary,
                 const std::vector<Option>& options, const std::vector<MoveKey>& moves) {
  return control_for(
      choice_value(property, std::move(summary), options.front().name, names_in(options)), options,
      moves);
}

Control reading(const std::string& property, const std::string& summary,
                const std::vector<Option>& options) {
  return request_only(selector(property, summary, options));
}

Control flag(const std::string& property, std::string summary, bool initial, std::string off,
             std::string on) {
  return control_for(boolean_value(property, std::move(summary), initial),
                     {{"false", "1", std::move(off)}, {"true", "2", std::move(on)}}, {});
}

Control toggle(const std::string& property, std::string summary, bool initial) {
  return control_for(boolean_value(property, std::move(summary), initial),
                     {{"false", "1"}, {"true", "2"}}, {{"0", Move::toggle}});
}

Key idle_key(std::string code, std::string meaning, Profiles on) {
  return {std::move(code), {{"key", std::move(meaning)}, [](Draft& /*draft*/) {}}, on};
}

}  // namespace wirefarm::sr
