#include "server/explore/process.hpp"

#include <algorithm>
#include <array>
#include <csignal>

#include <fcntl.h>
#include <poll.h>
#include <spawn.h>
#include <sys/eventfd.h>
#include <sys/syscall.h>
#include <sys/wait.h>

#include "devices/core/text.hpp"
#include "server/transport/spawning.hpp"

namespace wirefarm::explore {
namespace {

using namespace std::chrono_literals;
using std::chrono::steady_clock;

constexpr std::size_t max_errors = std::size_t{64} << 10;
constexpr Duration time_to_tidy_up = 300ms;

int interruption = -1;  // Readable from the first signal on.

// Returns the end to write to.
Descriptor open_pipe(Descriptor& reader) {
  std::array<int, 2> ends{};
  if (pipe2(ends.data(), O_CLOEXEC) != 0) throw host_error("make a pipe", errno);
  reader = Descriptor(ends[0]);
  fcntl(reader.get(), F_SETFL, O_NONBLOCK);
  return Descriptor(ends[1]);
}

}  // namespace

void catch_interruptions() {
  interruption = eventfd(0, EFD_CLOEXEC);
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { eventfd_write(interruption, 1); };
  action.sa_flags = SA_RESETHAND | SA_RESTART;
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) sigaction(signal, &action, nullptr);
  std::signal(SIGPIPE, SIG_IGN);  // A reader that has gone must not leave the farm with faults.
}

bool is_interrupted() {
  pollfd state{.fd = interruption, .events = POLLIN};
  return poll(&state, 1, 0) == 1;
}

Variables own_variables() {
  Variables variables;
  for (const std::string& entry : environment_now()) {
    const std::size_t equals = entry.find('=');
    if (equals != entry.npos) variables[entry.substr(0, equals)] = entry.substr(equals + 1);
  }
  return variables;
}

Process::Process(const Words& command, const Variables& variables) {
  const Descriptor input(open("/dev/null", O_RDONLY | O_CLOEXEC));
  const Descriptor output = open_pipe(output_);
  const Descriptor errors = open_pipe(errors_);
  Launch launch{command, {}, {input.get(), output.get(), errors.get()}, true};
  for (const auto& [name, value] : variables) launch.environment.push_back(name + '=' + value);
  if (const int failure = spawn(launch, id_)) throw host_error("run " + quote(command[0]), failure);
  end_ = Descriptor(static_cast<int>(syscall(SYS_pidfd_open, id_, 0)));
  if (end_) return;
  const int cause = errno;
  finish();
  throw host_error("watch a process", cause);
}

bool Process::ends_within(Duration time) { return await_end(time, true); }

const Ending& Process::finish() {
  if (id_ == 0) return ending_;
  ending_.elapsed = steady_clock::now() - started_;
  const bool has_ended = await_end({}, false);
  if (!has_ended) {
    kill(-id_, SIGTERM);
    await_end(time_to_tidy_up, false);
  }
  kill(-id_, SIGKILL);  // Until the leader is reaped, no other group can have its number.
  kill(id_, SIGKILL);
  int status = 0;
  waitpid(std::exchange(id_, 0), &status, 0);
  read_pipes();
  using enum Ending::Way;
  ending_.way = has_ended ? (WIFEXITED(status) ? exited : signalled)
                          : (is_interrupted() ? interrupted : timed_out);
  ending_.number = WIFEXITED(status) ? WEXITSTATUS(status) : WTERMSIG(status);
  return ending_;
}

bool Process::await_end(Duration time, bool heeds_interruption) {
  const auto deadline = steady_clock::now() + time;
  std::array<pollfd, 4> watched{{{end_.get(), POLLIN},
                                 {heeds_interruption ? interruption : -1, POLLIN},
                                 {output_.get(), POLLIN},
                                 {errors_.get(), POLLIN}}};
  do {
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - steady_clock::now());
    poll(watched.data(), watched.size(), static_cast<int>(std::clamp(left, 0ms, 1000ms).count()));
    read_pipes();
    for (pollfd& pipe : std::span(watched).subspan(2)) {
      if (pipe.revents == POLLHUP) pipe.fd = -1;
    }
  } while (watched[0].revents == 0 && watched[1].revents == 0 && steady_clock::now() < deadline);
  return watched[0].revents != 0;
}

void Process::read_pipes() {
  const Bytes output = read_available(output_.get(), max_errors);
  ending_.output += as_text(output).substr(0, max_output - ending_.output.size());
  ending_.errors += as_text(read_available(errors_.get(), max_errors));
  if (ending_.errors.size() > max_errors)
    ending_.errors.erase(0, ending_.errors.size() - max_errors);
}

}  // namespace wirefarm::explore
