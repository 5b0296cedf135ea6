#include "server/rpc/client.hpp"

#include <mutex>
#include <set>

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/support/sync_stream.h>

#include "devices/core/text.hpp"
#include "server/rpc/status.hpp"

namespace wirefarm {
namespace {

std::string path_for(const Message& request) {
  const std::string& type = request.GetDescriptor()->name();
  return concat('/', Control::service().full_name(), '/', type.substr(0, type.rfind("Request")));
}

// The server puts the field's path, which has no spaces, in front of the reason.
Error to_error(const grpc::Status& status) {
  const auto code = std::ranges::find(status_codes, status.error_code());
  const auto refusal = code != status_codes.end()
                           ? static_cast<Refusal>(code - status_codes.begin())
                           : Refusal::precondition;
  const std::string text = status.error_message();
  const auto colon = text.find(": ");
  if (colon == text.npos || text.find(' ') < colon) return {refusal, text};
  return {refusal, text.substr(colon + 2), text.substr(0, colon)};
}

}  // namespace

void prefer_system_resolver() { setenv("GRPC_DNS_RESOLVER", "native", 0); }

struct Client::Parts {
  std::shared_ptr<grpc::Channel> channel;
  std::string token;
  std::mutex mutex;
  std::set<grpc::ClientContext*> open;
  bool cancelled = false;
};

Client::Client(std::string address, const ClientOptions& options)
    : address_(std::move(address)), parts_(std::make_unique<Parts>()) {
  quieten_grpc();
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  const auto credentials =
      options.trusted_certificates.empty()
          ? grpc::InsecureChannelCredentials()
          : grpc::SslCredentials({.pem_root_certs = options.trusted_certificates});
  parts_->channel = grpc::CreateCustomChannel(address_, credentials, arguments);
  parts_->token = options.token;
}

Client::~Client() = default;

void Client::stream(const Message& request, Message& response,
                    const std::function<bool()>& on_response) {
  grpc::ClientContext context;
  if (!parts_->token.empty()) context.AddMetadata("authorization", "Bearer " + parts_->token);
  const auto forget = [this](grpc::ClientContext* open) {
    const std::lock_guard lock(parts_->mutex);
    parts_->open.erase(open);
  };
  const std::unique_ptr<grpc::ClientContext, decltype(forget)> registration(&context, forget);
  {
    const std::lock_guard lock(parts_->mutex);
    if (parts_->cancelled) return;
    parts_->open.insert(&context);
  }

  const std::string path = path_for(request);
  const grpc::internal::RpcMethod method(path.c_str(), grpc::internal::RpcMethod::SERVER_STREAMING);
  const std::unique_ptr<grpc::ClientReader<Message>> reader(
      grpc::internal::ClientReaderFactory<Message>::Create(parts_->channel.get(), method, &context,
                                                           request));
  bool wanted = true;
  while (wanted && reader->Read(&response)) wanted = on_response();
  if (!wanted) context.TryCancel();
  const grpc::Status status = reader->Finish();

  const std::lock_guard lock(parts_->mutex);
  if (status.ok() || !wanted || parts_->cancelled) return;
  if (status.error_code() == grpc::UNAUTHENTICATED)
    throw Error(status.error_message() + "; set WIREFARM_TOKEN");
  const bool unreachable = status.error_code() == grpc::UNAVAILABLE &&
                           parts_->channel->GetState(false) != GRPC_CHANNEL_READY;
  if (!unreachable && status.error_code() != grpc::CANCELLED) throw to_error(status);
  throw Error(Refusal::precondition,
              concat("no answer from a server at ", address_, " (", status.error_message(),
                     "). Start one with `wirefarm serve`, or name it with --server"));
}

void Client::cancel() {
  const std::lock_guard lock(parts_->mutex);
  parts_->cancelled = true;
  for (grpc::ClientContext* context : parts_->open) context->TryCancel();
}

}  // namespace wirefarm
