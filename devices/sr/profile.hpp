// How the receivers of the family differ, and the zones that they have.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "devices/core/values.hpp"

namespace wirefarm::sr {

// What only some receivers have. These are bits.
enum Feature : unsigned {
  standard = 0,
  half_steps = 1U << 0,
  fast_volume = 1U << 1,
  all_zones_off = 1U << 2,
  long_sleep = 1U << 3,
  third_zone = 1U << 4,
  second_component = 1U << 5,
  two_triggers = 1U << 6,
  four_triggers = 1U << 7,
};

struct Profile {
  std::string_view name;
  std::string_view source_codes;
  unsigned features;

  bool has(Feature feature) const { return (features & feature) == feature; }
};

inline constexpr std::array<Profile, 5> profiles{{
    {"sr7002", "12359ACEFGHJ", fast_volume | all_zones_off | long_sleep | two_triggers},
    {"sr8002", "12359ACEFGHJ",
     fast_volume | all_zones_off | long_sleep | two_triggers | third_zone | second_component},
    {"sr5004", "123459CFGHJKMN", fast_volume | all_zones_off | long_sleep},
    {"sr8500", "12359ACDEFGH", two_triggers | four_triggers},
    {"sr9600", "1234569ACDEFGH",
     half_steps | fast_volume | two_triggers | four_triggers | third_zone},
}};

const Profile& profile_of(const Values& properties);

// Throws the Error for a property whose value is beyond the profile, which "has no `lack`".
[[noreturn]] void refuse_for_profile(const Values& properties, const std::string& property,
                                     std::string_view lack);

struct Zone {
  std::string_view name;
  std::string_view title;
  std::string_view prefix;  // Of its properties.
  char separator;
  Feature needs;
  bool has_video;

  std::string property(std::string_view stem) const;
  std::string summary(std::string_view text) const;
};

inline constexpr std::array<Zone, 3> zones{{
    {"main", "Main zone", "", ':', standard, true},
    {"a", "Zone A", "zone_a_", ':', standard, true},
    {"b", "Zone B", "zone_b_", '=', third_zone, false},
}};

inline constexpr const Zone& main_zone = zones[0];

}  // namespace wirefarm::sr
