#include "server/import/answers.hpp"

#include <algorithm>

#include "server/messages/values.hpp"

namespace wirefarm::replay {
namespace {

using namespace std::chrono_literals;

constexpr Duration jitter = 30ms;
constexpr std::size_t long_run = 8;  // So many of one answer are counted, not listed.

bool has_same_pace(const Answer& one, const Answer& other) {
  return std::ranges::equal(one, other, [](const Step& left, const Step& right) {
    return abs(left.delay - right.delay) <= std::max(jitter, std::min(left.delay, right.delay) / 4);
  });
}

// How many of the first answers one rule can give.
std::size_t count_alike(std::span<const Answer> answers) {
  std::size_t count = 1;
  for (std::size_t run = 1; count < answers.size(); ++count) {
    const bool is_same =
        std::ranges::equal(answers[count], answers[count - 1], {}, &Step::text, &Step::text);
    if (!has_same_pace(answers[count], answers[0]) || (!is_same && run >= long_run)) break;
    run = is_same ? run + 1 : 1;
  }
  return count;
}

void set_step(v1::Rule& rule, std::span<const Answer> answers, std::size_t step, bool is_unasked) {
  std::vector<Duration> delays;
  for (const Answer& answer : answers) delays.push_back(answer[step].delay);
  std::ranges::sort(delays);
  if (const Duration median = delays[(delays.size() - 1) / 2]; median > 0ms)
    *rule.mutable_delay() = to_proto(median);

  while (answers.size() > 1 && answers.back()[step].text == answers.rbegin()[1][step].text)
    answers = answers.first(answers.size() - 1);
  if (answers.size() > 1) {
    for (const Answer& answer : answers) rule.add_replies(answer[step].text);
  } else {
    is_unasked ? rule.set_send(answers[0][step].text) : rule.set_reply(answers[0][step].text);
  }
}

}  // namespace

std::vector<v1::Rule> rules_for(const v1::Rule& cause, std::span<const Answer> answers) {
  std::vector<v1::Rule> rules;
  for (std::size_t done = 0; done < answers.size();) {
    const auto alike = answers.subspan(done, count_alike(answers.subspan(done)));
    v1::Rule rule = cause;
    // A request goes to the first rule that has turns left, but every period runs by itself.
    if (cause.has_period()) rule.set_after(static_cast<std::uint32_t>(done));
    done += alike.size();
    if (done < answers.size()) rule.set_count(static_cast<std::uint32_t>(alike.size()));
    for (std::size_t step = 0; step < alike[0].size(); ++step)
      set_step(step == 0 ? rule : *rule.add_then(), alike, step, cause.has_period());
    if (cause.has_request() || !alike[0].empty()) rules.push_back(std::move(rule));
  }
  return rules;
}

}  // namespace wirefarm::replay
