#include "server/rpc/client.hpp"

#include <mutex>
#include <set>

#include <grpcpp/generic/generic_stub.h>
#include <grpcpp/grpcpp.h>

#include "devices/core/text.hpp"
#include "server/messages/values.hpp"
#include "server/rpc/common.hpp"
#include "wirefarm/v1/service.pb.h"

namespace wirefarm {
namespace {

using namespace std::chrono_literals;
using std::chrono::system_clock;

std::string path_for(const Message& request) {
  const std::string& type = request.GetDescriptor()->name();
  return fmt::format("/{}/{}", Control::service().full_name(),
                     type.substr(0, type.rfind("Request")));
}

bool is_get_server(const Message& request) {
  return request.GetDescriptor() == v1::GetServerRequest::descriptor();
}

// A wait should end near its own timeout. Other calls may last for as long as GetServer is
// answered.
std::optional<Duration> time_limit(const Message& request, const ClientOptions& options) {
  if (is_get_server(request)) return options.patience;
  constexpr Duration grace = 5s;
  const auto* wait = dynamic_cast<const v1::WaitForEntryRequest*>(&request);
  if (wait == nullptr) return std::nullopt;
  return (wait->has_timeout() ? from_proto(wait->timeout(), "timeout") : 10s) + grace;
}

Error to_error(const grpc::Status& status, const std::string& field) {
  const auto code = std::ranges::find(status_codes, status.error_code());
  const auto refusal = code != status_codes.end()
                           ? static_cast<Refusal>(code - status_codes.begin())
                           : Refusal::precondition;
  // The message is "FIELD: REASON".
  const std::string message = status.error_message();
  const std::size_t prefix = field.empty() ? 0 : std::min(field.size() + 2, message.size());
  return {refusal, message.substr(prefix), field};
}

}  // namespace

void prefer_system_resolver() { setenv("GRPC_DNS_RESOLVER", "native", 0); }

struct Client::Parts {
  grpc::GenericStub stub;
  ClientOptions options;
  std::mutex mutex;
  std::set<grpc::ClientContext*> open;
  bool cancelled = false;
};

// One call, a blocking step at a time.
class Client::Exchange {
 public:
  Exchange(Parts& client, const Message& request)
      : client_(client), is_question_(is_get_server(request)) {
    if (const auto limit = time_limit(request, client.options))
      context_.set_deadline(system_clock::now() + *limit);
    const std::string& token = client.options.token;
    if (!token.empty()) context_.AddMetadata("authorization", "Bearer " + token);
    call_ = client.stub.PrepareCall(&context_, path_for(request), &queue_);
    {
      const std::lock_guard lock(client.mutex);
      client.open.insert(&context_);
      if (client.cancelled) context_.TryCancel();
    }
    call_->StartCall(this);
    if (!await()) return;
    call_->WriteLast(to_buffer(request), {}, this);
    await();
  }

  Exchange(const Exchange&) = delete;

  // Cancels the call, if it has not finished.
  ~Exchange() {
    context_.TryCancel();
    const std::lock_guard lock(client_.mutex);
    client_.open.erase(&context_);
  }

  bool read(grpc::ByteBuffer& response) {
    call_->Read(&response, this);
    return await();
  }

  grpc::Status finish() {
    grpc::Status status;
    call_->Finish(&status, this);
    await();
    return server_is_silent_ ? grpc::Status(grpc::DEADLINE_EXCEEDED, "") : status;
  }

  // Nothing, unless it was the farm that refused.
  std::optional<std::string> field() const {
    const auto& trailers = context_.GetServerTrailingMetadata();
    const auto found = trailers.find(field_trailer);
    if (found == trailers.end()) return std::nullopt;
    return std::string(found->second.data(), found->second.size());
  }

 private:
  // Whether the step succeeded.
  bool await() {
    void* tag = nullptr;
    bool ok = false;
    while (queue_.AsyncNext(&tag, &ok, system_clock::now() + client_.options.patience / 4) ==
           grpc::CompletionQueue::TIMEOUT) {
      if (is_question_ || server_is_silent_ || server_answers()) continue;
      server_is_silent_ = true;
      context_.TryCancel();
    }
    return ok;
  }

  // A keepalive ping would not do: a proxy answers it, and so does a server whose loop is stuck.
  bool server_answers() {
    Exchange question(client_, v1::GetServerRequest());
    grpc::ByteBuffer answer;
    question.read(answer);
    return question.finish().error_code() != grpc::DEADLINE_EXCEEDED;
  }

  Parts& client_;
  bool is_question_;
  bool server_is_silent_ = false;
  grpc::CompletionQueue queue_;
  grpc::ClientContext context_;
  std::unique_ptr<grpc::GenericClientAsyncReaderWriter> call_;
};

Client::Client(std::string address, const ClientOptions& options) : address_(std::move(address)) {
  quieten_grpc();
  grpc::ChannelArguments arguments;
  arguments.SetMaxReceiveMessageSize(-1);
  arguments.SetInt(GRPC_ARG_ENABLE_HTTP_PROXY, 0);
  arguments.SetInt(GRPC_ARG_USE_LOCAL_SUBCHANNEL_POOL, 1);
  const auto credentials =
      options.trusted_certificates.empty()
          ? grpc::InsecureChannelCredentials()
          : grpc::SslCredentials({.pem_root_certs = options.trusted_certificates});
  parts_.reset(new Parts{
      grpc::GenericStub(grpc::CreateCustomChannel(address_, credentials, arguments)), options});
}

Client::~Client() = default;

void Client::stream(const Message& request, Message& response,
                    const std::function<bool()>& on_response) {
  Exchange exchange(*parts_, request);
  for (grpc::ByteBuffer bytes; exchange.read(bytes);) {
    if (!parse(bytes, response))
      throw Error(Refusal::internal,
                  fmt::format("{} sent no valid {}", address_, response.GetTypeName()));
    if (!on_response()) return;
  }
  const grpc::Status status = exchange.finish();

  const std::lock_guard lock(parts_->mutex);
  if (status.ok() || parts_->cancelled) return;
  if (const auto field = exchange.field()) throw to_error(status, *field);
  const std::string silence = "no answer from a server at " + address_;
  switch (status.error_code()) {
    case grpc::UNAUTHENTICATED:
      throw Error(status.error_message() + "; set WIREFARM_TOKEN");
    case grpc::UNIMPLEMENTED:
      throw Error(Refusal::precondition, "the server at " + address_ + " is too old for this");
    case grpc::DEADLINE_EXCEEDED:
      throw Error(Refusal::precondition, silence + " in time. It may be stopped or stuck");
    case grpc::UNAVAILABLE:
    case grpc::CANCELLED:
      throw Error(Refusal::precondition,
                  fmt::format("{} ({}). Start one with `wirefarm serve`, or name it with --server",
                              silence, status.error_message()));
    default:
      throw to_error(status, "");
  }
}

void Client::cancel() {
  const std::lock_guard lock(parts_->mutex);
  parts_->cancelled = true;
  for (grpc::ClientContext* context : parts_->open) context->TryCancel();
}

}  // namespace wirefarm
