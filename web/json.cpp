#include "web/json.hpp"

#include <google/protobuf/util/json_util.h>
#include <google/protobuf/util/type_resolver_util.h>

#include "devices/core/text.hpp"

namespace wirefarm::web {

namespace util = google::protobuf::util;

std::unique_ptr<Message> parse_request(const Method& method, std::string_view json) {
  auto request = Control::new_request(method);
  if (trim(json).empty()) return request;
  const auto status = util::JsonStringToMessage(std::string(json), request.get());
  if (status.ok()) return request;
  // The parser quotes the value at fault, however long it is. Later lines only point at it.
  constexpr std::size_t longest_reason = 300;
  const std::string reason(status.message());
  throw Error(fmt::format("the body is not a valid {}: {}", method.input_type()->name(),
                          reason.substr(0, std::min(reason.find('\n'), longest_reason))));
}

Reply print_response(const Method& method, const std::string& serialised) {
  static const std::unique_ptr<util::TypeResolver> resolver(
      util::NewTypeResolverForDescriptorPool("type.googleapis.com", method.file()->pool()));
  util::JsonPrintOptions options;
  options.always_print_primitive_fields = true;
  options.preserve_proto_field_names = true;
  Reply reply;
  const auto status = util::BinaryToJsonString(
      resolver.get(), "type.googleapis.com/" + method.output_type()->full_name(), serialised,
      &reply.body, options);
  if (!status.ok()) return refusal({Refusal::internal, status.ToString()});
  reply.body += '\n';
  return reply;
}

}  // namespace wirefarm::web
