#include "devices/sr/profile.hpp"

#include <algorithm>

#include "devices/core/error.hpp"
#include "devices/core/text.hpp"

namespace wirefarm::sr {

const Profile& profile_of(const Values& properties) {
  return *std::ranges::find(profiles, properties.text("profile"), &Profile::name);
}

void refuse_for_profile(const Values& properties, const std::string& property,
                        std::string_view lack) {
  throw Error(Refusal::invalid,
              fmt::format("{} cannot be {}: the {} has no {}", property,
                          to_text(properties.get(property)), properties.text("profile"), lack),
              property);
}

std::string Zone::property(std::string_view stem) const { return std::string(prefix).append(stem); }

std::string Zone::summary(std::string_view text) const {
  return fmt::format("{}: {}", title, text);
}

}  // namespace wirefarm::sr
