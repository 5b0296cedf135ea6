// A client, and the bare epoll echo server that the farm is measured against.
//
//   load echo tcp|udp|pty COUNT    prints URLs, and serves until it is killed
//   load slow COUNT MICROSECONDS   the same on TCP, but answers that much later
//   load ask SERVER_PID SECONDS PERIOD_SECONDS REPLY_SIZE REQUEST_HEX.. < URLS
//                                  prints JSON; each client cycles the requests
#include <algorithm>
#include <array>
#include <deque>
#include <iostream>
#include <system_error>

#include <arpa/inet.h>
#include <fcntl.h>
#include <netinet/tcp.h>
#include <sys/epoll.h>
#include <sys/resource.h>
#include <termios.h>
#include <unistd.h>

#include "devices/core/bytes.hpp"
#include "devices/core/time.hpp"

namespace wirefarm::bench {
namespace {

using Clock = std::chrono::steady_clock;

template <class Result>
Result check(Result result, const char* call) {
  if (result < 0) throw std::system_error(errno, std::generic_category(), call);
  return result;
}

class Poller {
 public:
  void add(int descriptor, std::uint64_t tag) const {
    epoll_event event{EPOLLIN, {.u64 = tag}};
    check(epoll_ctl(descriptor_, EPOLL_CTL_ADD, descriptor, &event), "epoll_ctl");
  }

  // For ever, or for less than a second.
  std::span<const epoll_event> wait(std::optional<Duration> most = std::nullopt) {
    const timespec timeout{0, std::max(most.value_or(Duration()), Duration()).count()};
    const int count = epoll_pwait2(descriptor_, events_.data(), static_cast<int>(events_.size()),
                                   most ? &timeout : nullptr, nullptr);
    return std::span(events_).first(std::max(count, 0));
  }

 private:
  int descriptor_ = check(epoll_create1(0), "epoll_create1");
  std::array<epoll_event, 128> events_{};
};

// On a socket, recv() and send() are the faster calls, and the farm uses them too.
ssize_t take(int descriptor, bool terminal, std::span<char> room) {
  return terminal ? read(descriptor, room.data(), room.size())
                  : recv(descriptor, room.data(), room.size(), 0);
}

ssize_t give(int descriptor, bool terminal, const void* data, std::size_t size) {
  return terminal ? write(descriptor, data, size) : send(descriptor, data, size, 0);
}

int open_socket(std::string_view scheme) {
  const int descriptor =
      check(socket(AF_INET, scheme == "udp" ? SOCK_DGRAM : SOCK_STREAM, 0), "socket");
  const int on = 1;
  setsockopt(descriptor, IPPROTO_TCP, TCP_NODELAY, &on, sizeof on);
  return descriptor;
}

int open_pty() {
  const int master = check(posix_openpt(O_RDWR | O_NOCTTY), "posix_openpt");
  unlockpt(master);
  // Held open, so that the master does not hang up before a client comes.
  const int slave = check(open(ptsname(master), O_RDWR | O_NOCTTY), "open");
  termios settings{};
  tcgetattr(slave, &settings);
  cfmakeraw(&settings);
  tcsetattr(slave, TCSANOW, &settings);
  std::cout << "pty://" << ptsname(master) << '\n';
  return master;
}

int open_listener(const std::string& scheme) {
  const int descriptor = open_socket(scheme);
  sockaddr_in address{AF_INET, 0, {htonl(INADDR_LOOPBACK)}};
  socklen_t size = sizeof address;
  check(bind(descriptor, reinterpret_cast<sockaddr*>(&address), size), "bind");
  getsockname(descriptor, reinterpret_cast<sockaddr*>(&address), &size);
  if (scheme == "tcp") listen(descriptor, 1);
  std::cout << scheme << "://127.0.0.1:" << ntohs(address.sin_port) << '\n';
  return descriptor;
}

constexpr std::uint64_t listening = std::uint64_t{1} << 32;

Poller open_endpoints(const std::string& scheme, int count) {
  Poller poller;
  for (int index = 0; index < count; ++index) {
    const int descriptor = scheme == "pty" ? open_pty() : open_listener(scheme);
    poller.add(descriptor, descriptor | (scheme == "tcp" ? listening : 0));
  }
  std::cout.flush();
  return poller;
}

[[noreturn]] void echo(const std::string& scheme, int count) {
  const bool datagrams = scheme == "udp";
  const bool terminals = scheme == "pty";
  Poller poller = open_endpoints(scheme, count);
  for (std::array<char, 1024> buffer{};;) {
    for (const epoll_event& event : poller.wait()) {
      const auto descriptor = static_cast<int>(event.data.u64);
      if ((event.data.u64 & listening) != 0) {
        const int client = check(accept(descriptor, nullptr, nullptr), "accept");
        poller.add(client, client);
      } else if (datagrams) {
        sockaddr from{};
        socklen_t size = sizeof from;
        const ssize_t got =
            check(recvfrom(descriptor, buffer.data(), buffer.size(), 0, &from, &size), "recvfrom");
        sendto(descriptor, buffer.data(), got, 0, &from, size);
      } else {
        const ssize_t got = take(descriptor, terminals, buffer);
        if (got <= 0 || give(descriptor, terminals, buffer.data(), got) < 0) close(descriptor);
      }
    }
  }
}

// Shows how punctual any server can be on this host. Its clients may connect only once.
[[noreturn]] void slow_echo(int count, Duration delay) {
  struct Answer {
    Clock::time_point due;
    int descriptor;
    std::string bytes;
  };
  Poller poller = open_endpoints("tcp", count);
  std::deque<Answer> answers;
  for (std::array<char, 1024> buffer{};;) {
    const auto left =
        answers.empty() ? std::nullopt : std::optional(answers.front().due - Clock::now());
    for (const epoll_event& event : poller.wait(left)) {
      const auto descriptor = static_cast<int>(event.data.u64);
      if ((event.data.u64 & listening) != 0) {
        const int client = check(accept(descriptor, nullptr, nullptr), "accept");
        poller.add(client, client);
      } else if (const ssize_t got = take(descriptor, false, buffer); got > 0) {
        answers.push_back({Clock::now() + delay, descriptor, std::string(buffer.data(), got)});
      } else {
        close(descriptor);
      }
    }
    // A few at a time, so that requests do not wait unread.
    for (int sent = 0; sent < 16 && !answers.empty() && answers.front().due <= Clock::now();
         ++sent) {
      const Answer& answer = answers.front();
      send(answer.descriptor, answer.bytes.data(), answer.bytes.size(), MSG_NOSIGNAL);
      answers.pop_front();
    }
  }
}

int connect_to(const std::string& url) {
  const std::string rest = url.substr(url.find("://") + 3);
  if (url.starts_with("pty")) {
    const int terminal = check(open(rest.c_str(), O_RDWR | O_NOCTTY), "open");
    tcflush(terminal, TCIFLUSH);  // The echo server leaves its last answer there.
    return terminal;
  }
  const std::string host = rest.substr(0, rest.find(':'));
  const auto port = static_cast<std::uint16_t>(std::stoi(rest.substr(host.size() + 1)));
  const sockaddr_in address{AF_INET, htons(port), {inet_addr(host.c_str())}};
  if (!host.starts_with("127.")) throw std::runtime_error("only loopback is measured");
  const int descriptor = open_socket(url.substr(0, 3));
  check(connect(descriptor, reinterpret_cast<const sockaddr*>(&address), sizeof address),
        "connect");
  return descriptor;
}

struct Client {
  int descriptor;
  std::size_t asked = 0;
  std::size_t missing = 0;  // Bytes of the reply.
  Clock::time_point since;
};

struct Load {
  pid_t server;
  Duration time;
  Duration period;  // With zero, a client asks again as soon as it has its reply.
  std::size_t reply_size;
  std::vector<Bytes> requests;

  void ask(Client& client) const {
    if (client.missing > 0) return;
    const Bytes& request = requests[client.asked++ % requests.size()];
    client.missing = reply_size;
    client.since = Clock::now();
    check(write(client.descriptor, request.data(), request.size()), "write");
  }
};

// Of all its threads.
Duration cpu_time(pid_t process) {
  clockid_t clock{};
  timespec used{};
  if (clock_getcpuclockid(process, &clock) != 0) throw std::runtime_error("the server has gone");
  check(clock_gettime(clock, &used), "clock_gettime");
  return std::chrono::seconds(used.tv_sec) + Duration(used.tv_nsec);
}

void print_result(std::vector<Duration>& trips, Duration time, Duration cpu) {
  using Microseconds = std::chrono::duration<double, std::micro>;
  if (trips.empty()) throw std::runtime_error("nothing answered");
  std::ranges::sort(trips);
  const auto count = static_cast<double>(trips.size());
  const auto at = [&](std::size_t per_cent) {
    return Microseconds(trips[(trips.size() - 1) * per_cent / 100]).count();
  };
  std::cout << "{\"rate\": " << count / std::chrono::duration<double>(time).count()
            << ", \"cpu\": " << Microseconds(cpu).count() / count << ", \"least\": " << at(0)
            << ", \"median\": " << at(50) << ", \"p99\": " << at(99) << "}\n";
}

constexpr Duration stagger = std::chrono::milliseconds(24);

// A warm-up of a quarter of the time comes first.
void measure(const Load& load) {
  Poller poller;
  std::vector<Client> clients;
  for (std::string url; std::cin >> url;) {
    clients.push_back({connect_to(url)});
    poller.add(clients.back().descriptor, clients.size() - 1);
  }
  if (clients.empty()) throw std::runtime_error("there are no URLs");
  std::vector<Duration> trips;
  trips.reserve(std::size_t{1} << 22);

  // Real gateways do not all ask in the same instant, so the clients take turns.
  const bool polling = load.period > Duration::zero();
  const Duration gap = (polling ? load.period : stagger) / std::ssize(clients);
  Clock::time_point next_turn = Clock::now();
  std::size_t turns = 0;
  std::array<char, 1024> buffer{};
  const auto run_for = [&](Duration time) {
    for (const auto end = Clock::now() + time; Clock::now() < end;) {
      const auto has_turns = [&] { return polling || turns < clients.size(); };
      for (; has_turns() && next_turn <= Clock::now(); next_turn += gap)
        load.ask(clients[turns++ % clients.size()]);
      for (const auto& event : poller.wait(has_turns() ? next_turn - Clock::now() : stagger)) {
        Client& client = clients[event.data.u64];
        const std::size_t got =
            check(read(client.descriptor, buffer.data(), buffer.size()), "read");
        if (got == 0 || got > client.missing) throw std::runtime_error("a reply of the wrong size");
        client.missing -= got;
        if (client.missing > 0) continue;
        trips.push_back(Clock::now() - client.since);
        if (!polling) load.ask(client);
      }
    }
  };
  run_for(load.time / 4);
  trips.clear();
  const Duration cpu_before = cpu_time(load.server);
  run_for(load.time);
  print_result(trips, load.time, cpu_time(load.server) - cpu_before);
}

void run(const std::vector<std::string>& words) {
  rlimit limit{};
  getrlimit(RLIMIT_NOFILE, &limit);
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
  if (words.size() == 3 && words[0] == "echo") echo(words[1], std::stoi(words[2]));
  if (words.size() == 3 && words[0] == "slow")
    slow_echo(std::stoi(words[1]), std::chrono::microseconds(std::stoi(words[2])));
  if (words.size() < 6 || words[0] != "ask") throw std::runtime_error("see the top of load.cpp");
  std::vector<Bytes> requests;
  for (const std::string& hex : std::span(words).subspan(5))
    requests.push_back(from_hex(hex).value());
  measure({std::stoi(words[1]), parse_duration(words[2] + 's').value(),
           parse_duration(words[3] + 's').value(), std::stoul(words[4]), requests});
}

}  // namespace
}  // namespace wirefarm::bench

int main(int argc, char** argv) {
  try {
    wirefarm::bench::run({argv + 1, argv + argc});
    return 0;
  } catch (const std::exception& error) {
    std::cerr << "load: " << error.what() << '\n';
    return 1;
  }
}
