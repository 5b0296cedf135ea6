#include "server/bridge/interceptor.hpp"

#include <fcntl.h>
#include <linux/filter.h>
#include <seccomp.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/syscall.h>

namespace wirefarm::bridge {
namespace {

// Linux 5.19. Without it, a signal can end a call while we write into the caller's memory.
constexpr unsigned only_kill_interrupts = 1U << 5;

// Which opens stop for the bridge: the mask of their flags, and its value. Few files are opened so.
constexpr std::pair<scmp_datum_t, scmp_datum_t> opens_of_ports[]{
    {O_ACCMODE | O_CREAT, O_RDWR},
    {O_ACCMODE | O_CREAT, O_WRONLY},
    {O_NOCTTY | O_CREAT | O_DIRECTORY, O_NOCTTY},
    {O_NONBLOCK | O_CREAT | O_DIRECTORY, O_NONBLOCK}};

Bytes compile_filter(std::span<const unsigned> requests) {
  constexpr unsigned has_notification = 6;
  if (seccomp_api_get() < has_notification)
    throw Error("seccomp is refused here, or has no user notification");
  const std::unique_ptr<void, void (*)(void*)> filter(seccomp_init(SCMP_ACT_ALLOW),
                                                      seccomp_release);
  int failure = seccomp_attr_set(filter.get(), SCMP_FLTATR_ACT_BADARCH, SCMP_ACT_ALLOW);
  const auto add = [&](int call, unsigned argument, scmp_datum_t mask, scmp_datum_t value) {
    const scmp_arg_cmp test{argument, SCMP_CMP_MASKED_EQ, mask, value};
    if (failure == 0)
      failure = seccomp_rule_add_array(filter.get(), SCMP_ACT_NOTIFY, call, 1, &test);
  };
  for (const unsigned request : requests) add(SCMP_SYS(ioctl), 1, UINT32_MAX, request);
  for (const auto& [mask, value] : opens_of_ports) {
    add(SCMP_SYS(open), 1, mask, value);
    add(SCMP_SYS(openat), 2, mask, value);
  }
  const Descriptor file(memfd_create("filter", MFD_CLOEXEC));
  if (failure == 0) failure = seccomp_export_bpf(filter.get(), file.get());
  if (failure != 0) throw host_error("make a seccomp filter", -failure);
  lseek(file.get(), 0, SEEK_SET);
  return read_available(file.get(), BPF_MAXINSNS * sizeof(sock_filter));
}

// For the calling thread. libseccomp 2.5 cannot load one with these flags.
Descriptor install(Bytes& code) {
  const sock_fprog program{static_cast<unsigned short>(code.size() / sizeof(sock_filter)),
                           reinterpret_cast<sock_filter*>(code.data())};
  unsigned flags =
      SECCOMP_FILTER_FLAG_NEW_LISTENER | SECCOMP_FILTER_FLAG_SPEC_ALLOW | only_kill_interrupts;
  const auto load = [&] {
    return static_cast<int>(syscall(SYS_seccomp, SECCOMP_SET_MODE_FILTER, flags, &program));
  };
  int listener = load();
  if (listener < 0 && errno == EINVAL) {
    flags &= ~only_kill_interrupts;
    listener = load();
  }
  // Only an administrator can do without this.
  if (listener < 0 && errno == EACCES && prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0) == 0)
    listener = load();
  if (listener >= 0) return Descriptor(listener);
  if (errno != EBUSY) throw host_error("install a seccomp filter", errno);
  throw Error(
      "another program has this one's system calls. If that is a bridge, give it all the "
      "ports with --also");
}

}  // namespace

class Interceptor::Watch final : public Poller::Watch {
 public:
  Watch(Loop& loop, Interceptor& owner)
      : Poller::Watch(loop, owner.listener_.get()), owner_(owner) {
    want(true, false);
  }

 private:
  void on_readable() override { owner_.take_call(); }

  Interceptor& owner_;
};

Interceptor::Interceptor(Loop& loop, std::span<const unsigned> requests, Handler handler)
    : handler_(std::move(handler)) {
  std::packaged_task<Descriptor()> installing(
      [code = compile_filter(requests)]() mutable { return install(code); });
  auto installed = installing.get_future();
  filtered_ = std::jthread([installing = std::move(installing),
                            work = work_.get_future()](const std::stop_token& stop) mutable {
    installing();
    if (const auto start = work.get()) start();
    std::promise<void> end;
    const std::stop_callback on_stop(stop, [&] { end.set_value(); });
    end.get_future().wait();
  });
  try {
    listener_ = installed.get();
    heir_.emplace(listener_.get());
    watch_ = std::make_unique<Watch>(loop, *this);
  } catch (...) {
    work_.set_value(nullptr);
    throw;
  }
}

Interceptor::~Interceptor() = default;

void Interceptor::run_filtered(const std::function<void()>& start) {
  const auto task = std::make_shared<std::packaged_task<void()>>(start);
  auto started = task->get_future();
  work_.set_value([task] { (*task)(); });
  started.get();
}

void Interceptor::take_call() {
  seccomp_notif notification{};
  if (seccomp_notify_receive(listener_.get(), &notification) != 0) return;
  if (std::uint64_t* record = heir_->free_record())
    return handler_(std::make_unique<Call>(listener_.get(), notification, *record));
  let_pass(listener_.get(), notification.id);
}

}  // namespace wirefarm::bridge
