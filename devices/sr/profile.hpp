// How the receivers of the family differ, and the zones that they have.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "devices/core/values.hpp"

namespace wirefarm::sr {

// Which receivers have something, as the columns of the command chart tell. These are bits.
using Profiles = unsigned;

inline constexpr Profiles sr7002 = 1U << 0;
inline constexpr Profiles sr8002 = 1U << 1;
inline constexpr Profiles sr5004 = 1U << 2;
inline constexpr Profiles sr8500 = 1U << 3;
inline constexpr Profiles sr9600 = 1U << 4;

inline constexpr Profiles sr_x002 = sr7002 | sr8002;
inline constexpr Profiles newer = sr_x002 | sr5004;
inline constexpr Profiles older = sr8500 | sr9600;
inline constexpr Profiles all_profiles = newer | older;
inline constexpr Profiles no_profile = 0;

constexpr Profiles all_but(Profiles some) { return all_profiles & ~some; }

struct Profile {
  std::string_view name;
  Profiles bit;

  bool in(Profiles some) const { return (bit & some) != 0; }
};

inline constexpr std::array<Profile, 5> profiles{{
    {"sr7002", sr7002},
    {"sr8002", sr8002},
    {"sr5004", sr5004},
    {"sr8500", sr8500},
    {"sr9600", sr9600},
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
  char second_tuner_separator;
  Profiles on;

  std::string property(std::string_view stem) const;
  std::string summary(std::string_view text) const;
};

inline constexpr std::array<Zone, 3> zones{{
    {"main", "Main zone", "", ':', '*', all_profiles},
    {"a", "Zone A", "zone_a_", ':', '*', all_profiles},
    {"b", "Zone B", "zone_b_", '=', '#', sr8002 | sr5004 | sr9600},
}};

inline constexpr const Zone& main_zone = zones[0];
inline constexpr const Zone& zone_a = zones[1];
inline constexpr const Zone& zone_b = zones[2];

}  // namespace wirefarm::sr
