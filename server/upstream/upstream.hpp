#pragma once

#include "server/upstream/connection.hpp"
#include "server/upstream/opener.hpp"

namespace wirefarm {

// Keeps a connection to hardware for as long as it exists, and makes another when that one ends.
class Upstream final : Connection::Owner {
 public:
  class Listener : public Connection::Receiver {
   public:
    virtual void on_connected() = 0;
    virtual void on_problem(const std::string& why) = 0;  // At each try that fails, too.
    virtual void on_lost(std::size_t bytes, std::string_view why) = 0;

   protected:
    ~Listener() = default;
  };

  Upstream(Loop& loop, UpstreamOpener& opener, UpstreamAddress address, Listener& listener);
  Upstream(const Upstream&) = delete;
  ~Upstream();

  // Gives up the present connection, if any, and makes another now. What is sent meanwhile waits
  // for that one try. At other times it is lost without a connection, as on a pulled cable.
  void connect();
  bool is_open() const { return connection_ != nullptr; }

  bool loses_input() const { return !is_open() && !sends_wait_; }
  void send(ByteView bytes);
  std::size_t unsent() const { return connection_ ? connection_->unsent() : waiting_size_; }
  void pause(bool paused);

  // Each new connection gets these again.
  void set_line(const ClientLine& line);
  void set_lines(const GatewayLines& lines);

 private:
  class AttemptWatch;

  void try_in(Duration time);
  void finish_attempt();
  void close();
  void fail(const std::string& why);

  void on_closed() override;
  void on_refused(int cause) override;
  void on_heard() override;

  Loop& loop_;
  UpstreamOpener& opener_;
  UpstreamAddress address_;
  Listener& listener_;
  std::shared_ptr<Attempt> attempt_;
  std::unique_ptr<AttemptWatch> watch_;
  std::unique_ptr<Connection> connection_;
  Timer retry_;
  Duration retry_time_{};
  Time connected_at_{};
  ClientLine line_;
  GatewayLines lines_;
  bool paused_ = false;
  bool refused_ = false;
  bool sends_wait_ = false;
  std::vector<Bytes> waiting_;
  std::size_t waiting_size_ = 0;
};

}  // namespace wirefarm
