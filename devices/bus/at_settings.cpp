#include "devices/bus/at_settings.hpp"

#include <algorithm>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::phone {
namespace {

using Form = AtCommand::Form;

struct Spec {
  std::string_view name;
  std::string_view initial;           // With a comma between parameters.
  std::string_view ranges = "0-255";  // With a space between parameters.
};

// clang-format off
constexpr Spec specs[] = {
    // These have an effect.
    {"E", "1", "0,1"}, {"Q", "0", "0,1"}, {"V", "1", "0,1"}, {"W", "0", "0-2"}, {"X", "4", "0-4"},
    {"&C", "1", "0,1"}, {"&D", "2", "0-3"}, {"&S", "0", "0,1"},
    {"S0", "0"}, {"S2", "43"}, {"S3", "13", "0-127"}, {"S4", "10", "0-127"}, {"S5", "8", "0-127"},
    {"S7", "50"}, {"S10", "14"}, {"S12", "50"},

    // These govern the speaker, dialling, modulation, flow control and error correction. Set-up
    // strings have them, and here they only hold their values.
    {"B", "1", "0,1"}, {"L", "1", "0-3"}, {"M", "1", "0-3"}, {"N", "1", "0,1"}, {"Y", "0", "0,1"},
    {"&G", "0", "0-2"}, {"&K", "3", "0-6"}, {"&P", "0", "0-3"}, {"&Q", "5", "0,5,6"},
    {"&R", "1", "0-2"}, {"&Y", "0", "0,1"}, {"\\N", "3", "0-5"}, {"%C", "0", "0-3"},
    {"S6", "2"}, {"S8", "2"}, {"S9", "6"}, {"S11", "95"}, {"S25", "5"}, {"S26", "1"}, {"S30", "0"},
    {"S36", "7"}, {"S37", "0"}, {"S38", "20"}, {"S46", "136"}, {"S48", "7"}, {"S95", "0"},
    {"+IPR", "0", "0,300,1200,2400,4800,9600,19200,28800,38400,57600,115200"},
    {"+ICF", "3,3", "0-6 0-3"},
    {"+IFC", "2,2", "0-3 0-2"},
    {"+ES", "3,0,2", "0-4 0-4 0-6"},
    {"+DS", "0,0,2048,32", "0-3 0,1 512-65535 6-250"},
    {"+MS", "V34,1,0,0,0,0", "V21,V22,V22B,V32,V32B,V34 0,1 0-33600 0-33600 0-33600 0-33600"},

    // It is no fax, and reports nothing before CONNECT.
    {"+FCLASS", "0", "0"}, {"+MR", "0", "0"}, {"+ER", "0", "0"}, {"+DR", "0", "0"},
    {"+ILRR", "0", "0"},
};
// clang-format on

const Spec* find_spec(std::string_view name) {
  const auto* found = std::ranges::find(specs, name, &Spec::name);
  return found == std::end(specs) ? nullptr : found;
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start <= text.size(); start += parts.back().size() + 1) {
    parts.push_back(text.substr(start, text.find(separator, start) - start));
  }
  return parts;
}

// A parameter that is left out keeps its value.
std::optional<std::string> merge(const Spec& spec, std::string_view old, std::string_view given) {
  auto values = split(old, ',');
  const auto ranges = split(spec.ranges, ' ');
  const auto parameters = split(given, ',');
  if (parameters.size() > values.size()) return std::nullopt;
  for (std::size_t index = 0; index < parameters.size(); ++index) {
    if (parameters[index].empty()) continue;
    if (!is_in_range(parameters[index], ranges[index])) return std::nullopt;
    values[index] = parameters[index];
  }
  return join(values, ",");
}

}  // namespace

bool is_in_range(std::string_view value, std::string_view range) {
  const auto number = value == digits_in(value) ? parse_integer(value) : std::nullopt;
  return std::ranges::any_of(split(range, ','), [&](std::string_view part) {
    const auto ends = split(part, '-');
    return number ? number >= parse_integer(ends.front()) && number <= parse_integer(ends.back())
                  : ends.size() == 1 && value == part;
  });
}

Settings Settings::from_profile(std::string_view profile) {
  Settings settings;
  for (const AtCommand& command : parse_line(profile)) {
    if (command.form != Form::set || !settings.run(command)) {
      throw Error(
          fmt::format("{} is not a line of modem settings, such as E0 S0=1", quote(profile)));
    }
  }
  return settings;
}

std::string Settings::profile() const {
  std::vector<std::string> commands;
  for (const Spec& spec : specs) {
    if (value(spec.name) == spec.initial) continue;
    const bool extended = spec.name.front() == '+';
    const bool assigned = extended || spec.name.front() == 'S';
    commands.push_back(fmt::format("{}{}{}{}", spec.name, assigned ? "=" : "", value(spec.name),
                                   extended ? ";" : ""));
  }
  return join(commands, " ");
}

std::optional<std::string> Settings::run(const AtCommand& command) {
  const Spec* spec = find_spec(command.name);
  if (spec == nullptr || command.form == Form::run) return std::nullopt;
  if (command.form == Form::set) {
    const auto merged = merge(*spec, value(spec->name), command.value);
    if (!merged) return std::nullopt;
    changed_[spec->name] = *merged;
    return "";
  }
  if (spec->name.front() == 'S') return register_text(number(spec->name));
  if (spec->name == "+FCLASS") return "0";  // Fax commands answer without their name.
  if (command.form == Form::read) return fmt::format("{}: {}", spec->name, value(spec->name));
  return fmt::format("{}: ({})", spec->name, join(split(spec->ranges, ' '), "),("));
}

int Settings::number(std::string_view name) const {
  return static_cast<int>(parse_integer(value(name)).value());
}

std::string_view Settings::value(std::string_view name) const {
  const auto found = changed_.find(name);
  return found == changed_.end() ? find_spec(name)->initial : found->second;
}

std::string register_text(int content) { return fmt::format("{}", 1000 + content).substr(1); }

}  // namespace wirefarm::phone
