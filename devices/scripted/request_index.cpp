#include "devices/scripted/request_index.hpp"

#include <algorithm>
#include <array>
#include <numeric>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/scripted/regex_options.hpp"

namespace wirefarm::scripted {
namespace {

constexpr char16_t any_bytes = 0x100;
constexpr std::size_t tree_depth = 24;
constexpr std::size_t most_tried_in_turn = 4;

// A gateway can send nonsense at full speed, so the search for the nearest rule is kept short.
constexpr std::ptrdiff_t neighbours = 24;
constexpr std::size_t compared = 20;

std::u16string widen(std::string_view text) {
  return {as_bytes(text).begin(), as_bytes(text).end()};
}

// The edits that turn one into the other, as far as they are compared. A field takes any bytes.
std::size_t distance(std::u16string_view outline, std::u16string_view request) {
  request = request.substr(0, compared);
  std::array<std::size_t, compared + 1> row{};
  std::iota(row.begin(), row.end(), 0);
  for (const char16_t symbol : outline.substr(0, compared)) {
    const std::size_t step = symbol == any_bytes ? 0 : 1;
    std::size_t diagonal = std::exchange(row[0], row[0] + step);
    for (std::size_t at = 1; at <= request.size(); ++at) {
      const std::size_t changed = diagonal + (symbol == request[at - 1] ? 0 : step);
      diagonal = std::exchange(row[at], std::min({changed, row[at] + step, row[at - 1] + step}));
    }
  }
  return row[request.size()];
}

}  // namespace

RequestIndex::RequestIndex(const std::vector<Rule>& rules, bool ignores_case)
    : ignores_case_(ignores_case),
      expressions_(regex_options(ignores_case, 64 << 20), RE2::ANCHOR_BOTH) {
  for (const Rule& rule : rules) {
    if (!rule.request) continue;
    const Template& shape = rule.request->shape();
    if (const auto text = shape.constant()) {
      by_text_[ignores_case ? to_lower(*text) : std::string(*text)].push_back(&rule);
    } else {
      node_for(shape.pieces()[0].literal).rules.push_back(&rule);
    }
    Outline& outline = outlines_.emplace_back(Outline(), &rule).first;
    for (const auto& [literal, field] : shape.pieces())
      outline += widen(to_lower(literal)) + Outline(field ? 1 : 0, any_bytes);
  }
  std::ranges::sort(outlines_);
  for (Node& node : tree_) {
    if (node.rules.size() <= most_tried_in_turn) continue;
    for (const Rule* rule : std::exchange(node.rules, {})) {
      alike_.push_back(rule);
      expressions_.Add(rule->request.value().regex()->pattern(), nullptr);
    }
  }
  if (!alike_.empty() && !expressions_.Compile())
    throw Error(Refusal::exhausted, "together, the requests with fields are too intricate");
}

char RequestIndex::fold(char letter) const {
  constexpr char beyond_ascii = '\x80';  // RE2 knows the cases of those.
  if (!ignores_case_) return letter;
  return (letter & beyond_ascii) != 0 ? beyond_ascii : static_cast<char>(std::tolower(letter));
}

RequestIndex::Node& RequestIndex::node_for(std::string_view text) {
  std::size_t node = 0;
  for (const char letter : text.substr(0, tree_depth)) {
    const auto next = static_cast<std::uint32_t>(tree_.size());
    node = tree_[node].branches.try_emplace(fold(letter), next).first->second;
    if (node == tree_.size()) tree_.emplace_back();
  }
  return tree_[node];
}

RequestIndex::Candidates RequestIndex::candidates(std::string_view request) const {
  Candidates rules;
  const auto add = [&](const auto& more) { std::ranges::copy(more, std::back_inserter(rules)); };
  const auto same = by_text_.find(ignores_case_ ? to_lower(request) : std::string(request));
  if (same != by_text_.end()) add(same->second);
  const Node* node = tree_.data();
  add(node->rules);
  for (const char letter : request) {
    const auto branch = node->branches.find(fold(letter));
    if (branch == node->branches.end()) break;
    node = &tree_[branch->second];
    add(node->rules);
  }
  if (!alike_.empty()) {
    std::vector<int> matches;
    RE2::Set::ErrorInfo outcome{};
    expressions_.Match({request.data(), request.size()}, &matches, &outcome);
    for (const int match : matches) rules.push_back(alike_[match]);
    if (outcome.kind != RE2::Set::kNoError) add(alike_);
  }
  std::sort(rules.begin(), rules.end());
  return rules;
}

const Rule* RequestIndex::nearest(std::string_view request) const {
  const Outline wanted = widen(to_lower(request));
  const auto middle = std::ranges::lower_bound(
      outlines_, wanted, {}, [](auto& entry) -> auto& { return entry.first; });
  const auto last = middle + std::min(neighbours, outlines_.end() - middle);
  std::tuple<std::size_t, std::ptrdiff_t, const Rule*> best{SIZE_MAX, 0, nullptr};
  for (auto entry = middle - std::min(neighbours, middle - outlines_.begin()); entry != last;
       ++entry) {
    const auto [outline, rest] = std::ranges::mismatch(entry->first, wanted);
    best = std::min(best, {distance({outline, entry->first.end()}, {rest, wanted.end()}),
                           wanted.begin() - rest, entry->second});
  }
  return std::get<2>(best);
}

}  // namespace wirefarm::scripted
