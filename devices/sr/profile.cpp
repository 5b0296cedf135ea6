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
              concat(property, " cannot be ", to_text(properties.get(property)), ": the ",
                     properties.text("profile"), " has no ", lack),
              property);
}

std::string Zone::property(std::string_view stem) const { return concat(prefix, stem); }

std::string Zone::summary(std::string_view text) const { return concat(title, ": ", text); }

}  // namespace wirefarm::sr
