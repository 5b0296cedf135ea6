#pragma once

#include <algorithm>
#include <string_view>

namespace wirefarm {

// Orders "amp-2" before "amp-10".
struct NaturalOrder {
  using is_transparent = void;

  // Where the two first differ inside a number, the shorter number is the smaller.
  bool operator()(std::string_view left, std::string_view right) const {
    const std::size_t at = std::ranges::mismatch(left, right).in1 - left.begin();
    const std::size_t left_digits = digits_at(left, at);
    const std::size_t right_digits = digits_at(right, at);
    const bool in_number =
        (at > 0 && is_digit(left[at - 1])) || (left_digits > 0 && right_digits > 0);
    if (in_number && left_digits != right_digits) return left_digits < right_digits;
    return left.substr(at) < right.substr(at);
  }

 private:
  static bool is_digit(char letter) { return letter >= '0' && letter <= '9'; }

  static std::size_t digits_at(std::string_view text, std::size_t at) {
    return std::find_if_not(text.begin() + at, text.end(), is_digit) - text.begin() - at;
  }
};

}  // namespace wirefarm
