// Where the server and its clients get the API's token.
#pragma once

#include <string>

namespace wirefarm::cli {

// The token in `file`, or without one WIREFARM_TOKEN. Empty is none. Throws Error.
std::string given_token(const std::string& file);

// The token in `file`, which is made first if it is missing. Only its owner can read it. Throws
// Error.
std::string kept_token(const std::string& file);

// WIREFARM_TOKEN, or else the file that WIREFARM_TOKEN_FILE or WIREFARM_AUTO_TOKEN names. So a
// client in the server's container needs no setting of its own.
std::string client_token();

}  // namespace wirefarm::cli
