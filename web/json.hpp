// The API's messages in protobuf's JSON form.
#pragma once

#include "web/routes.hpp"

namespace wirefarm::web {

// No text at all is the empty request. Throws Error.
std::unique_ptr<Message> parse_request(const Method& method, std::string_view json);

// Makes one line from a serialised response, with every field, named as in the schema.
Reply print_response(const Method& method, const std::string& serialised);

}  // namespace wirefarm::web
