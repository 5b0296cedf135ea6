#include "server/import/echo.hpp"

#include <algorithm>
#include <map>
#include <set>
#include <utility>

#include <re2/re2.h>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"
#include "devices/scripted/template.hpp"

namespace wirefarm::replay {
namespace {

constexpr std::size_t max_offset = 16;
constexpr std::size_t max_numbers = 4;
constexpr std::size_t min_requests = 6;
constexpr std::size_t shortest_cycle = 100;  // What comes round sooner is a list of addresses.

std::vector<Place> places_of_size(std::size_t size) {
  std::vector<Place> places;
  for (std::size_t at = 0; at < (size == 0 ? max_numbers : max_offset); ++at)
    places.push_back({at, size});
  return places;
}

bool repeats(const Bodies& bodies, const Echo& echo) {
  const std::string_view field = echo.in_request.in(bodies.request);
  return bodies.reply && !field.empty() && field == echo.in_reply.in(*bodies.reply);
}

bool always_repeats(const std::vector<Bodies>& all, const Echo& echo) {
  return std::ranges::all_of(all, [&](const Bodies& each) {
    return each.reply ? repeats(each, echo) : !echo.in_request.in(each.request).empty();
  });
}

// The field's values, without those of a request that was only sent again.
std::vector<std::string_view> values_at(const std::vector<Bodies>& all, Place place) {
  std::vector<std::string_view> values;
  for (std::size_t at = 0; at < all.size(); ++at) {
    if (at == 0 || all[at - 1].reply || all[at - 1].request != all[at].request)
      values.push_back(place.in(all[at].request));
  }
  return values;
}

bool is_always_new(const std::vector<std::string_view>& values) {
  std::map<std::string_view, std::size_t> seen;
  for (std::size_t at = 0; at < values.size(); ++at) {
    const auto [last, is_new] = seen.try_emplace(values[at], at);
    if (!is_new && at - std::exchange(last->second, at) < shortest_cycle) return false;
  }
  return true;
}

bool counts_up(const std::vector<std::string_view>& values, Place place) {
  if (place.size > 1) return false;  // A wider counter is found by its lowest byte.
  const auto number = [&](std::string_view value) {
    return place.size == 0 ? parse_number(value).value_or(0) : as_bytes(value)[0];
  };
  std::size_t steps = 0;
  for (std::size_t at = 1; at < values.size(); ++at)
    steps += number(values[at]) == number(values[at - 1]) + 1 ? 1 : 0;
  return steps * 5 >= (values.size() - 1) * 4;
}

// So that a random number does not take in a function code beside it.
bool varies_throughout(const std::vector<std::string_view>& values, Place place) {
  for (std::size_t at = 0; at < place.size; ++at) {
    std::set<char> seen;
    for (const std::string_view value : values) seen.insert(value[at]);
    if (seen.size() * 4 < std::min(values.size(), shortest_cycle) * 3) return false;
  }
  return true;
}

// Takes in the byte before or after a counter, if that is its carry or has stayed zero.
Echo widened(const std::vector<Bodies>& all, const Echo& low) {
  for (const std::size_t back : {1, 0}) {
    if (low.in_request.at < back || low.in_reply.at < back) continue;
    const Echo wide{{low.in_request.at - back, 2}, {low.in_reply.at - back, 2}};
    if (!always_repeats(all, wide)) continue;
    const auto values = values_at(all, wide.in_request);
    const auto high = [&](std::string_view value) { return as_bytes(value)[1 - back]; };
    const auto is_no_carry = [&](std::string_view before, std::string_view after) {
      const int carry = as_bytes(after)[back] < as_bytes(before)[back] ? 1 : 0;
      return high(after) != static_cast<std::uint8_t>(high(before) + carry);
    };
    if (std::ranges::adjacent_find(values, is_no_carry) == values.end() &&
        (high(values.front()) == 0 || high(values.front()) != high(values.back())))
      return wide;
  }
  return low;
}

// Whether the field counts on where one kind of request follows another.
bool counts_across(const std::vector<Bodies>& all, const Echo& echo, Place counter) {
  std::size_t changes = 0;
  std::size_t steps = 0;
  for (std::size_t at = 1; at < all.size(); ++at) {
    const std::string& before = all[at - 1].request;
    const std::string& after = all[at].request;
    if (request_template(before, echo) == request_template(after, echo)) continue;
    ++changes;
    steps += counts_up({counter.in(before), counter.in(after)}, counter) ? 1 : 0;
  }
  return changes > 0 && steps * 5 >= changes * 4;
}

// What the requests and their answers are like, apart from the field.
struct Rest {
  std::size_t kinds;  // Of request.
  bool is_idle;       // Whether each always has the same answer.
};

Rest rest_of(const std::vector<Bodies>& all, const Echo& echo) {
  std::map<std::string, std::set<std::optional<std::string>>> answers;
  for (const auto& [request, reply] : all) {
    answers[request_template(request, echo)].insert(
        reply ? std::optional(reply_template(*reply, request, echo)) : std::nullopt);
  }
  return {answers.size(),
          std::ranges::all_of(answers, [](const auto& each) { return each.second.size() == 1; })};
}

// As `spell`, but text beyond ASCII stays text too.
std::string spell_body(std::string_view body) {
  static const RE2 text(R"([\pL\pN\pP\pS \t\r\n]*)");
  if (!is_utf8(body) || !RE2::FullMatch(body, text)) return scripted::spell(as_bytes(body));
  std::string spelt;
  for (const char letter : body) spelt.append(letter == '{' || letter == '}' ? 2 : 1, letter);
  return spelt;
}

std::string spell_around(std::string_view body, std::string_view part, std::string_view field) {
  const std::size_t at = part.data() - body.data();
  return fmt::format("{}{}{}", spell_body(body.substr(0, at)), field,
                     spell_body(body.substr(at + part.size())));
}

}  // namespace

Place Place::parse(std::string_view text) {
  Place place;
  if (RE2::FullMatch(text, R"((\d{1,4}):([1-9]\d?))", &place.at, &place.size)) return place;
  if (RE2::FullMatch(text, R"(number:([1-9]\d?))", &place.at)) return {place.at - 1, 0};
  throw Error(quote(text) + " is not OFFSET:SIZE, number:N or none");
}

std::string Place::text() const {
  return size == 0 ? fmt::format("number:{}", at + 1) : fmt::format("{}:{}", at, size);
}

std::string_view Place::in(std::string_view body) const {
  if (size > 0) return at + size <= body.size() ? body.substr(at, size) : std::string_view();
  constexpr std::string_view digits = "0123456789";
  for (std::size_t passed = 0;; ++passed) {
    body.remove_prefix(std::min(body.find_first_of(digits), body.size()));
    const std::string_view number = body.substr(0, body.find_first_not_of(digits));
    if (passed == at) return number;
    body.remove_prefix(number.size());
  }
}

std::optional<Echo> find_echo(const std::vector<Bodies>& all, Place in_request) {
  std::vector<Place> places = places_of_size(in_request.size);
  places.insert(places.begin(), in_request);
  std::optional<Echo> best;
  std::ptrdiff_t most = 0;
  for (const Place in_reply : places) {
    const Echo echo{in_request, in_reply};
    const auto count =
        std::ranges::count_if(all, [&](const Bodies& each) { return repeats(each, echo); });
    if (count <= most) continue;
    most = count;
    best = echo;
  }
  return best;
}

std::optional<EchoGuess> guess_echo(const std::vector<Bodies>& all) {
  std::optional<EchoGuess> doubtful;
  for (const std::size_t size : {0, 1, 2, 4}) {
    for (const Place place : places_of_size(size)) {
      const auto values = values_at(all, place);
      if (values.size() < 3 || !is_always_new(values)) continue;
      auto echo = find_echo(all, place);
      if (!echo || !always_repeats(all, *echo) || !varies_throughout(values, place)) continue;
      const bool counts = counts_up(values, place);
      if (counts && size == 1) echo = widened(all, *echo);
      const Rest rest = rest_of(all, *echo);
      const bool recurs = values.size() >= min_requests && rest.kinds * 2 <= all.size();
      // An address or a setting is echoed too, and may be swept. But it does not count on through
      // different requests, nor is it several random bytes in each of them.
      const bool is_random = size > 1 && rest.is_idle && rest.kinds > 1;
      if (recurs && (is_random || (counts && counts_across(all, *echo, place))))
        return {{*echo, true}};
      if (!doubtful && (counts || (recurs && rest.is_idle))) doubtful = {*echo, false};
    }
  }
  return doubtful;
}

std::string request_template(std::string_view request, const std::optional<Echo>& echo) {
  const std::string_view field = echo ? echo->in_request.in(request) : "";
  if (field.empty()) return spell_body(request);
  return spell_around(
      request, field,
      echo->in_request.size == 0 ? "{id:/[0-9]+/}" : fmt::format("{{id:{}bytes}}", field.size()));
}

std::string reply_template(std::string_view reply, std::string_view request,
                           const std::optional<Echo>& echo) {
  const std::string_view field = echo ? echo->in_reply.in(reply) : "";
  if (field.empty() || field != echo->in_request.in(request)) return spell_body(reply);
  return spell_around(reply, field, echo->in_reply.size == 0 ? "{id}" : "{id:bytes}");
}

}  // namespace wirefarm::replay
