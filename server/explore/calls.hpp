// Short ways to make the API's calls.
#pragma once

#include "server/rpc/client.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm::explore {

// All the pages, joined.
template <class Response, class Request>
Response list_all(Client& client, Request request = {}) {
  Response all;
  do {
    const auto page = client.call<Response>(request);
    all.MergeFrom(page);
    request.set_page_token(page.next_page_token());
  } while (!request.page_token().empty());
  return all;
}

// Unlike from_proto(), this takes any time that the farm's clock can reach.
inline Duration duration_of(const google::protobuf::Duration& time) {
  return std::chrono::seconds(time.seconds()) + Duration(time.nanos());
}

}  // namespace wirefarm::explore
