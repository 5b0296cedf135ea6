#include "server/control/control.hpp"

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "storage/records.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm {

Control::Control(Farm& farm) : farm_(farm) {
  add_server_calls(*this);
  add_fleet_calls(*this);
  add_device_calls(*this);
  add_journal_calls(*this);
  add_model_calls(*this);
  add_book_calls(*this);
  add_handler_calls(*this);
  add_record_calls(*this);
  add_decode_calls(*this);
}

const google::protobuf::ServiceDescriptor& Control::service() {
  return *v1::GetServerRequest::descriptor()->file()->service(0);
}

std::unique_ptr<Message> Control::new_request(const google::protobuf::MethodDescriptor& method) {
  auto* factory = google::protobuf::MessageFactory::generated_factory();
  return std::unique_ptr<Message>(factory->GetPrototype(method.input_type())->New());
}

void Control::handle(const Message& request, const SharedCall& call) {
  try {
    handlers_.at(request.GetDescriptor())(request, call);
  } catch (const Error& error) {
    call->fail(error);
  } catch (const storage::Failure& failure) {
    call->fail({Refusal::storage, failure.what()});
  } catch (const std::exception& error) {
    log_internal_error(request.GetTypeName(), error);
    call->fail({Refusal::internal, error.what()});
  }
}

std::string field_of(const Error& error) {
  constexpr std::size_t longest = 256;
  return printable(error.field().substr(0, longest));
}

std::string with_field(const Error& error) {
  const std::string field = field_of(error);
  return fmt::format("{}{}{}", field, field.empty() ? "" : ": ", printable(error.what()));
}

bool is_token(std::string_view text) {
  return std::ranges::all_of(text, [](char letter) { return letter >= ' ' && letter <= '~'; });
}

bool is_authorised(std::string_view header, std::string_view token) {
  constexpr std::string_view scheme = "bearer ";
  if (token.empty()) return true;
  if (to_lower(header.substr(0, scheme.size())) != scheme) return false;
  const std::string_view given = header.substr(scheme.size());
  std::size_t difference = given.size() ^ token.size();
  for (std::size_t index = 0; index < given.size(); ++index) {
    difference |= static_cast<std::uint8_t>(given[index] ^ token[index % token.size()]);
  }
  return difference == 0;
}

}  // namespace wirefarm
