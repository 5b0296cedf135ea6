#pragma once

#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace wirefarm {

// Why a request was refused. Each front end maps these to its own status codes.
enum class Refusal {
  invalid,
  not_found,
  already_exists,
  precondition,
  exhausted,
  storage,
  timeout,
  internal
};

// A refusal whose message is written for the user.
class Error : public std::runtime_error {
 public:
  explicit Error(const std::string& reason) : Error(Refusal::invalid, reason) {}
  Error(Refusal refusal, const std::string& reason, std::string field = {});

  Refusal refusal() const { return refusal_; }

  // The path of the field at fault, such as "devices[2].properties.volume". May be empty.
  const std::string& field() const { return field_; }

  // The same error, seen from the message that holds `parent`.
  Error within(std::string_view parent) const;

 private:
  Refusal refusal_;
  std::string field_;
};

// Runs `work`, and blames `field` for any Error that it throws.
template <class Work>
decltype(auto) in_field(std::string_view field, Work&& work) {
  try {
    return work();
  } catch (const Error& error) {
    throw error.within(field);
  }
}

// "unknown model 'sx'; did you mean 'sr'?", or the valid names when none is near.
std::string unknown_name(std::string_view what, std::string_view name,
                         const std::vector<std::string>& valid);

}  // namespace wirefarm
