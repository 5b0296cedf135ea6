#include "server/bridge/supervisor.hpp"

#include <csignal>
#include <cstring>

#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>

#include "devices/core/text.hpp"
#include "server/base/log.hpp"
#include "server/transport/spawning.hpp"

namespace wirefarm::bridge {
namespace {

constexpr int exit_cannot_run = 126;
constexpr int exit_not_found = 127;

sigset_t set_of(std::initializer_list<int> signals) {
  sigset_t set;
  sigemptyset(&set);
  for (const int signal : signals) sigaddset(&set, signal);
  return set;
}

// Unlike Asio's signal_set, a signalfd says who sent the signal.
Descriptor open_signals() {
  const sigset_t handled = set_of({SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGUSR1, SIGUSR2, SIGCHLD});
  pthread_sigmask(SIG_BLOCK, &handled, nullptr);
  std::signal(SIGCHLD, SIG_DFL);  // If it came to us ignored, there would be no exit code.
  std::signal(SIGPIPE, SIG_IGN);
  Descriptor descriptor(signalfd(-1, &handled, SFD_NONBLOCK | SFD_CLOEXEC));
  if (!descriptor) throw host_error("watch for signals", errno);
  return descriptor;
}

}  // namespace

Supervisor::Supervisor(Loop& loop, std::function<void(int)> on_stop)
    : on_stop_(std::move(on_stop)),
      environment_(environment_now()),
      signals_(open_signals()),
      stream_(loop, signals_.get(), *this, false) {}

int Supervisor::start(const std::vector<std::string>& command) {
  // Orphans stay our descendants, which Yama requires of processes whose memory we read.
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  failure_to_start_ = spawn({command, environment_}, child_);
  if (failure_to_start_ == 0) return child_;
  log_error(host_error("run " + quote(command[0]), failure_to_start_).what());
  return child_ = 0;
}

void Supervisor::await_exit(std::function<void(int)> on_exit) {
  on_exit_ = std::move(on_exit);
  if (child_ == 0) on_exit_(failure_to_start_ == ENOENT ? exit_not_found : exit_cannot_run);
}

void Supervisor::on_read(ByteView bytes) {
  for (signalfd_siginfo info{}; bytes.size() >= sizeof info; bytes = bytes.subspan(sizeof info)) {
    std::memcpy(&info, bytes.data(), sizeof info);
    const auto signal = static_cast<int>(info.ssi_signo);
    on_signal(signal, info.ssi_code == SI_KERNEL && signal != SIGHUP);
  }
}

void Supervisor::on_signal(int signal, bool from_terminal) {
  if (signal == SIGCHLD) return reap();
  if (child_ == 0) {
    if (signal != SIGUSR1 && signal != SIGUSR2 && !on_exit_) on_stop_(signal);
    return;
  }
  // Ctrl-C goes to the whole process group, and a second one often means "do not clean up".
  if (!from_terminal || getpgid(child_) != getpgrp()) kill(child_, signal);
}

// Orphans come to us too.
void Supervisor::reap() {
  int status = 0;
  for (pid_t ended = 0; (ended = waitpid(-1, &status, WNOHANG)) > 0;) {
    if (ended != child_) continue;
    child_ = 0;
    on_exit_(WIFEXITED(status) ? WEXITSTATUS(status) : exit_code_for_signal(WTERMSIG(status)));
  }
}

}  // namespace wirefarm::bridge
