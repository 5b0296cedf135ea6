#include "server/rpc/rpc_server.hpp"

#include <atomic>
#include <deque>
#include <thread>

#include <google/protobuf/descriptor.h>
#include <google/protobuf/message.h>
#include <grpcpp/ext/proto_server_reflection_plugin.h>
#include <grpcpp/generic/async_generic_service.h>
#include <grpcpp/grpcpp.h>
#include <grpcpp/impl/codegen/proto_utils.h>
#include <grpcpp/impl/codegen/server_callback_handlers.h>
#include <grpcpp/impl/service_type.h>

#include "devices/core/text.hpp"
#include "server/rpc/status.hpp"
#include "server/transport/acceptor.hpp"

namespace wirefarm {
namespace {

using Method = google::protobuf::MethodDescriptor;
using Codec = grpc::SerializationTraits<Message>;

struct Shared {
  Loop& loop;
  Control& control;
  std::string token;
  std::atomic<int> open_calls = 0;
};

// gRPC calls the On... methods on its own threads, and they only post. Everything else, every
// operation on the stream included, happens on the loop.
class RpcCall final : public grpc::ServerBidiReactor<grpc::ByteBuffer, grpc::ByteBuffer>,
                      public Call {
 public:
  static RpcCall* start(Shared& shared, const Method& method,
                        const grpc::CallbackServerContext& context) {
    const auto call = std::make_shared<RpcCall>(shared, method);
    call->self_ = call;
    const auto header = context.client_metadata().find("authorization");
    const bool has_header = header != context.client_metadata().end();
    if (++shared.open_calls > Control::max_open_calls) {
      call->refuse({grpc::RESOURCE_EXHAUSTED,
                    concat("the limit is ", Control::max_open_calls, " calls at once")});
    } else if (!is_authorised(
                   has_header ? std::string_view(header->second.data(), header->second.size()) : "",
                   shared.token)) {
      call->refuse(
          {grpc::UNAUTHENTICATED, has_header ? "the token is wrong" : "this server needs a token"});
    } else {
      call->StartRead(&call->input_);
    }
    return call.get();
  }

  RpcCall(Shared& shared, const Method& method) : shared_(shared), method_(method) {}

  void send(const Message& response) override {
    if (status_) return;
    bool owned = false;
    Codec::Serialize(response, &output_.emplace_back(), &owned);
    // The one response of a unary call goes out with its status.
    if (method_.server_streaming()) pump();
  }

  void finish() override { end(grpc::Status::OK); }
  void fail(const Error& error) override {
    end({to_status_code(error.refusal()), with_field(error)});
  }
  std::size_t backlog() const override { return output_.size(); }

 private:
  // Before anything else knows of the call.
  void refuse(const grpc::Status& status) {
    status_ = status;
    finished_ = true;
    Finish(status);
  }

  void OnReadDone(bool ok) override {
    const std::shared_ptr request = Control::new_request(method_);
    const bool parsed = ok && Codec::Deserialize(&input_, request.get()).ok();
    shared_.loop.post([call = self_, request, parsed] {
      if (call->status_) return;
      parsed ? call->shared_.control.handle(*request, call)
             : call->fail(Error(concat("the request is not a valid ", request->GetTypeName(),
                                       " of up to ", Control::max_request_size >> 20, " MiB")));
    });
  }

  void OnWriteDone(bool ok) override {
    shared_.loop.post([call = self_, ok] {
      call->writing_ = false;
      call->output_.pop_front();
      if (!ok) call->cancel();
      if (!call->status_ && call->job) call->job->on_sent();
      call->pump();
    });
  }

  void OnCancel() override {
    shared_.loop.post([call = self_] { call->cancel(); });
  }

  void OnDone() override {
    --shared_.open_calls;
    shared_.loop.post([call = std::move(self_)] { call->job.reset(); });
  }

  void cancel() {
    job.reset();
    if (finished_) return;
    output_.resize(writing_ ? 1 : 0);
    status_ = grpc::Status::CANCELLED;
    pump();
  }

  void end(const grpc::Status& status) {
    if (status_) return;
    status_ = status;
    pump();
  }

  void pump() {
    if (writing_ || finished_) return;
    if (status_ && status_->ok() && output_.size() == 1) {
      finished_ = true;
      StartWriteAndFinish(&output_.front(), {}, *status_);
    } else if (!output_.empty()) {
      writing_ = true;
      StartWrite(&output_.front());
    } else if (status_) {
      finished_ = true;
      Finish(*status_);
    }
  }

  Shared& shared_;
  const Method& method_;
  std::shared_ptr<RpcCall> self_;  // Until gRPC is done with it.
  grpc::ByteBuffer input_;
  std::deque<grpc::ByteBuffer> output_;
  std::optional<grpc::Status> status_;
  bool writing_ = false;
  bool finished_ = false;
};

// Registers every method of the descriptor as generated code would. On the wire, a unary call is a
// stream of one message each way, so one reactor serves them all.
class FarmService final : public grpc::Service {
 public:
  explicit FarmService(Shared& shared) {
    using namespace grpc::internal;
    const auto& service = Control::service();
    for (int index = 0; index < service.method_count(); ++index) {
      const Method& method = *service.method(index);
      const std::string& path =
          paths_.emplace_back(concat('/', service.full_name(), '/', method.name()));
      AddMethod(new RpcServiceMethod(path.c_str(), RpcMethod::BIDI_STREAMING, nullptr));
      MarkMethodRawCallback(index, new CallbackBidiHandler<grpc::ByteBuffer, grpc::ByteBuffer>(
                                       [&shared, &method](auto* context) {
                                         return RpcCall::start(shared, method, *context);
                                       }));
    }
  }

 private:
  std::deque<std::string> paths_;
};

std::shared_ptr<grpc::ServerCredentials> credentials(const RpcOptions& options) {
  if (options.certificate.empty()) return grpc::InsecureServerCredentials();
  grpc::SslServerCredentialsOptions tls;
  tls.pem_key_cert_pairs.push_back({options.private_key, options.certificate});
  auto secure = grpc::SslServerCredentials(tls);

  // gRPC reports a bad pair only for a port that it opens itself.
  grpc::CallbackGenericService no_calls;
  grpc::ServerBuilder trial;
  trial.AddListeningPort("127.0.0.1:0", secure).RegisterCallbackGenericService(&no_calls);
  if (!trial.BuildAndStart()) throw Error("the TLS certificate and key are not a pair, in PEM");
  return secure;
}

}  // namespace

struct RpcServer::Parts {
  Shared shared;
  // gRPC's own listener stops for good the first time that descriptors run out.
  Acceptor acceptor;
  FarmService service{shared};
  std::unique_ptr<grpc::Server> server;
  std::unique_ptr<grpc::experimental::ExternalConnectionAcceptor> intake;
  bool stopped = false;
};

RpcServer::RpcServer(Loop& loop, Control& control, const RpcOptions& options)
    : address_(options.address),
      parts_(
          new Parts{{loop, control, options.token}, {loop, address_, Acceptor::Families::both}}) {
  quieten_grpc();
  // Never undone. Once a write has had to wait, gRPC's last shutdown blocks for up to 10 s.
  grpc_init();
  const auto security = credentials(options);
  parts_->acceptor.listen();
  address_ = parts_->acceptor.address();

  grpc::EnableDefaultHealthCheckService(true);
  grpc::reflection::InitProtoReflectionServerBuilderPlugin();
  grpc::ServerBuilder builder;
  parts_->intake = builder.experimental().AddExternalConnectionAcceptor(
      grpc::ServerBuilder::experimental_type::ExternalConnectionType::FROM_FD, security);
  builder.SetMaxReceiveMessageSize(Control::max_request_size);
  // gRPC would inflate a request in full, a thousandfold, before it applied that limit.
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_DEFLATE, false);
  builder.SetCompressionAlgorithmSupportStatus(GRPC_COMPRESS_GZIP, false);
  // Reflection takes a thread for each stream, and needs no token.
  constexpr int max_threads = 32;
  // gRPC takes in all of a request before it looks at the size. Past this, it cancels calls
  // instead.
  constexpr std::size_t max_buffered = std::size_t{256} << 20;
  builder.SetResourceQuota(grpc::ResourceQuota().SetMaxThreads(max_threads).Resize(max_buffered));
  builder.RegisterService(&parts_->service);
  parts_->server = builder.BuildAndStart();
  if (!parts_->server) throw Error(Refusal::internal, "gRPC would not start");
  parts_->server->GetHealthCheckService()->SetServingStatus(Control::service().full_name(), true);
  parts_->acceptor.start([this](Descriptor socket, const SocketAddress& /*remote*/) {
    grpc::experimental::ExternalConnectionAcceptor::NewConnectionParameters client;
    client.fd = socket.release();
    parts_->intake->HandleNewConnection(&client);
  });
}

RpcServer::~RpcServer() {
  parts_->acceptor.stop_listening();
  Loop& loop = parts_->shared.loop;
  const std::jthread stopper([&] {
    constexpr std::chrono::milliseconds grace(100);
    parts_->server->Shutdown(std::chrono::system_clock::now() + grace);
    loop.post([this] {
      parts_->stopped = true;
      parts_->shared.loop.stop();
    });
  });
  while (!parts_->stopped) loop.run();
}

}  // namespace wirefarm
