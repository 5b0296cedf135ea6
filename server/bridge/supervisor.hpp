// Signals, and the command that the bridge runs. In a container the bridge is process 1.
#pragma once

#include <string>
#include <vector>

#include "server/loop/loop.hpp"
#include "server/transport/stream.hpp"

namespace wirefarm::bridge {

class Supervisor final : Stream::Owner {
 public:
  // Blocks the signals that it handles, so it must be made before any thread. Until a command
  // runs, SIGINT, SIGTERM, SIGHUP and SIGQUIT call `on_stop`. The command gets the environment as
  // it is now.
  Supervisor(Loop& loop, std::function<void(int signal)> on_stop);

  // Returns the command's id, or 0 if it cannot run. Any thread may call it while the loop's waits.
  int start(const std::vector<std::string>& command);

  // From now on signals go to the command. The exit code is as a shell would give it.
  void await_exit(std::function<void(int code)> on_exit);

 private:
  void on_read(ByteView bytes) override;
  void on_broken() override {}
  void on_signal(int signal, bool from_terminal);
  void reap();

  std::function<void(int)> on_stop_;
  std::function<void(int)> on_exit_;
  std::vector<std::string> environment_;
  int child_ = 0;
  int failure_to_start_ = 0;
  Descriptor signals_;
  Stream stream_;
};

constexpr int exit_code_for_signal(int signal) { return 128 + signal; }

}  // namespace wirefarm::bridge
