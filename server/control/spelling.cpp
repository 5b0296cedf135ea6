#include "server/control/spelling.hpp"

#include <algorithm>
#include <sstream>

#include "devices/core/named.hpp"
#include "server/faults/kinds.hpp"
#include "server/fleet/change.hpp"
#include "server/journal/event_names.hpp"
#include "server/journal/findings.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm {
namespace {

constexpr std::size_t max_warnings = 100;
constexpr const char* wildcards = "*?[";

using Names = std::set<std::string>;
using Models = std::set<const Model*>;

void add(Names& names, const std::vector<std::string>& more) {
  names.insert(more.begin(), more.end());
}

// A device that declares none could have any.
Names declared(const Models& models, std::vector<std::string> Model::*list) {
  Names names;
  for (const Model* model : models) {
    add(names,
        model->commands.empty() && !model->bus ? std::vector<std::string>{"*"} : model->*list);
  }
  return names;
}

Names frame_names(const Models& models) {
  Names names = declared(models, &Model::commands);
  names.insert(broken_frame_names.begin(), broken_frame_names.end());
  return names;
}

Names entry_names(EntryKind kind, const Models& models) {
  if (kind == EntryKind::frame) return frame_names(models);
  if (kind == EntryKind::connection) return {"connected", "disconnected", "lines"};
  if (kind == EntryKind::power) return {"on", "off"};
  if (kind == EntryKind::event) return {event_names.begin(), event_names.end()};
  Names names;
  if (kind == EntryKind::fault) add(names, names_in(fault_kinds()));
  if (kind == EntryKind::finding) names.insert({wrong_line_settings().name, script_failure().name});
  for (const Model* model : models) {
    if (kind == EntryKind::fault) add(names, names_in(model->faults));
    if (kind == EntryKind::finding) add(names, names_in(model->findings));
    if (kind == EntryKind::property) add(names, names_in(model->schema_with({})));
  }
  return names;
}

// Their ids, and the findings that they can report. Lua can report any.
void add_names_of_rules(const RuleBook& book, const std::vector<EntryKind>& kinds, Names& names) {
  const auto wants = [&](EntryKind kind) {
    return kinds.empty() || std::ranges::count(kinds, kind) > 0;
  };
  for (const auto* rules : {&book.all(), &book.removed()}) {
    for (const LiveRule& rule : *rules) {
      if (wants(EntryKind::rule)) names.insert(rule.id);
      if (!wants(EntryKind::finding)) continue;
      const auto add_from = [&](const v1::Rule& step) {
        if (!step.finding().empty()) names.insert(step.finding());
        if (step.run().find("finding") != std::string::npos) names.insert("*");
      };
      add_from(*rule.message);
      std::ranges::for_each(rule.message->then(), add_from);
    }
  }
}

// A request that fits, if one is easy to tell.
std::optional<std::string> sample_of(const scripted::Template& request) {
  std::string sample;
  for (const auto& [literal, field] : request.pieces()) {
    if (field && field->form > scripted::Field::Form::number) return std::nullopt;
    sample += literal + std::string(field ? std::max<std::size_t>(field->width, 1) : 0, '1');
  }
  // A field at either end may take in a delimiter.
  const bool is_open =
      request.pieces().front().literal.empty() || request.pieces().back().literal.empty();
  return is_open ? std::nullopt : std::optional(sample);
}

bool can_be_one_frame(const Protocol& protocol, const std::string& request) {
  if (protocol.medium != Medium::stream || protocol.silence_ends_frame) return true;
  try {
    const Bytes frame = protocol.envelope != nullptr ? protocol.envelope->seal(as_bytes(request))
                                                     : to_bytes(request);
    const auto cut = protocol.cut(frame, false);
    return cut && cut->kind == FrameKind::whole && cut->size == frame.size();
  } catch (const Error&) {
    return true;  // Its fields may have other sizes.
  }
}

// Either may be a glob. If both are, it is enough that they can begin alike.
bool can_be(const Glob& wanted, Glob::Case letter_case, const std::string& known) {
  const std::size_t fixed = known.find_first_of(wildcards);
  if (fixed == known.npos) return wanted.matches(known);
  const std::string& pattern = wanted.pattern();
  if (wanted.is_literal()) return Glob(known, letter_case).matches(pattern);
  const std::size_t shared = std::min(fixed, pattern.find_first_of(wildcards));
  return to_lower(known.substr(0, shared)) == to_lower(pattern.substr(0, shared));
}

std::string within(const std::string& parent, const std::string& field) {
  return fmt::format("{}{}{}", parent, parent.empty() ? "" : ".", field);
}

}  // namespace

void Spelling::check_selector(std::string_view text, const std::string& field) {
  if (trim(text).empty() || is_full()) return;
  const std::vector<const Blueprint*> units = select(Selector(text));
  if (units.empty()) return warn(nothing_matches(text), field);
  if (is_shard()) return;
  std::istringstream terms{std::string(text)};
  int index = 0;
  for (std::string term; std::getline(terms, term, ','); ++index) {
    const Selector one(term);
    if (std::ranges::none_of(units, [&](auto* unit) { return one.matches(*unit->identity); }))
      warn(nothing_matches(trim(term)), fmt::format("{}[{}]", field, index));
  }
}

void Spelling::check_match(const Selector& selector, const FrameMatch& match,
                           const std::string& field) {
  if (match.empty() || is_full()) return;
  const Models models = models_under(selector);
  if (match.command) {
    check_name("command", match.command->pattern(), Glob::Case::ignored, frame_names(models),
               within(field, "command"));
  }
  for (const auto& [name, value] : match.fields) {
    // A field's name is taken letter for letter, so a glob there matches nothing.
    const std::string path = within(field, "fields." + name);
    if (name == "rule") continue;  // What a rule sends has it, on any model.
    name.find_first_of("*?") != name.npos
        ? warn(fmt::format("the name of a field cannot be a glob, as {} is", quote(name)), path)
        : check_name("field", name, Glob::Case::exact, declared(models, &Model::fields), path);
  }
  if (match.port.empty()) return;
  Names ports;
  for (const Model* model : models) add(ports, names_in(model->ports));
  if (!ports.contains(match.port))
    warn(unknown_name("port", match.port, {ports.begin(), ports.end()}), within(field, "port"));
}

void Spelling::check_entry_name(const JournalFilter& filter, const std::string& field) {
  using enum EntryKind;
  if (!filter.name) return;
  const Models models = models_under(filter.selector);
  Names names;
  if (farm_ != nullptr) add_names_of_rules(farm_->rules(), filter.kinds, names);
  for (const EntryKind kind : {frame, connection, property, power, fault, finding, event}) {
    if (!filter.kinds.empty() && std::ranges::count(filter.kinds, kind) == 0) continue;
    names.merge(entry_names(kind, models));
    if (kind != property) continue;
    // Objects give a device more properties than its model has.
    std::set<const Schema*> schemas;
    for (const Blueprint* unit : select(filter.selector)) schemas.insert(&unit->schema());
    for (const Schema* schema : schemas) add(names, names_in(*schema));
  }
  check_name(filter.kinds.size() == 1 ? to_string(filter.kinds[0]) : "name", filter.name->pattern(),
             Glob::Case::ignored, names, field);
}

// A target that matches nothing at all is refused elsewhere, or is on another shard.
void Spelling::check_aim(const Aim& aim, const std::string& target, const std::string& field) {
  if (aim.endpoint.empty() && target.find(',') != target.npos && !is_shard())
    check_selector(target, within(field, "target"));
  check_match(aim.target, aim.match, within(field, "match"));
}

void Spelling::check_plan(const FaultPlan& fault, const std::string& field) {
  check_aim(fault, fault.message->target(), field);
}

void Spelling::check_plan(const RulePlan& rule, const std::string& field) {
  check_aim(rule, rule.message->target(), field);
  if (farm_ == nullptr || !rule.rule->request || rule.direction != Direction::to_device) return;
  const auto sample = sample_of(rule.rule->request->shape());
  const std::vector<Unit*> units = farm_->select(rule.target, Farm::Kind::either);
  if (!sample || units.empty()) return;
  for (Unit* unit : units) {
    for (PortId port = 0; port < unit->model().ports.size(); ++port) {
      if (can_be_one_frame(unit->host().protocol(port), *sample)) return;
    }
  }
  warn(units[0]->host().protocol(0).envelope != nullptr
           ? "no frame has such a body; leave out the terminator and the rest of the framing"
           : "this is not one whole frame; on a built-in model, a request has its terminator",
       within(field, "request"));
}

void Spelling::warn(const std::string& text, const std::string& field) {
  const auto is_same = [&](const Error& other) { return other.field() == field; };
  if (!is_full() && std::ranges::none_of(warnings_, is_same))
    warnings_.emplace_back(Refusal::invalid, text, field);
}

Warnings Spelling::warnings(bool strict) const {
  if (strict && !warnings_.empty()) throw Error(warnings_[0]);
  return warnings_;
}

// A bus carries its members' frames, so they come with it.
std::vector<const Blueprint*> Spelling::select(const Selector& selector) const {
  std::vector<const Blueprint*> units;
  if (change_ != nullptr) {
    for (const ChangeRequest::Put& put : change_->put) {
      if (selector.covers(*put.blueprint.identity)) units.push_back(&put.blueprint);
    }
  }
  if (farm_ == nullptr) return units;
  for (const Unit* unit : farm_->select(selector, Farm::Kind::either)) {
    units.push_back(&unit->blueprint());
    for (const auto& member : unit->members()) units.push_back(&member.second->blueprint());
  }
  return units;
}

// Devices that are yet to be made, or are on other shards, may be of any model.
Models Spelling::models_under(const Selector& selector) const {
  Models found;
  for (const Blueprint* unit : select(selector)) {
    found.insert(unit->model.get());
    if (unit->lender() != nullptr) found.insert(unit->lender());
  }
  const bool has_device = std::ranges::any_of(found, [](auto* model) { return !model->bus; });
  if (has_device && (!is_shard() || selector.only_name())) return found;
  const Catalogue& catalogue = change_ != nullptr && change_->catalogue ? *change_->catalogue
                               : farm_ != nullptr                       ? farm_->catalogue()
                                                                        : Catalogue::built_in();
  for (const auto& item : catalogue.models()) found.insert(item.model.get());
  for (const auto& item : catalogue.bus_kinds()) found.insert(item.model.get());
  return found;
}

std::string Spelling::nothing_matches(std::string_view text) const {
  if (!Selector(text).only_name()) return "nothing matches " + quote(text);
  std::vector<std::string> names;
  for (const Blueprint* unit : select({})) names.push_back(unit->name());
  std::ranges::sort(names, NaturalOrder());
  names.erase(std::unique(names.begin(), names.end()), names.end());
  return unknown_name("device", text, names);
}

bool Spelling::is_shard() const { return farm_ != nullptr && farm_->shard().count > 1; }

bool Spelling::is_full() const { return warnings_.size() >= max_warnings; }

void Spelling::check_name(std::string_view what, const std::string& name, Glob::Case letter_case,
                          const Names& known, const std::string& field) {
  constexpr std::size_t longest_name = 512;  // Glob takes no more.
  const Glob wanted(std::string_view(name).substr(0, longest_name), letter_case);
  if (std::ranges::none_of(known, [&](auto& one) { return can_be(wanted, letter_case, one); }))
    warn(unknown_name(what, name, {known.begin(), known.end()}), field);
}

Warnings check_spelling(Farm* farm, const ChangeRequest& change, bool strict) {
  Spelling spelling(farm, &change);
  for (const FaultPlan& fault : change.faults) spelling.check_plan(fault, fault.field);
  for (const RulePlan& rule : change.rules) spelling.check_plan(rule, rule.field);
  return spelling.warnings(strict);
}

}  // namespace wirefarm
