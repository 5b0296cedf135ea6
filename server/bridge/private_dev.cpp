#include "server/bridge/private_dev.hpp"

#include <fstream>

#include <fcntl.h>
#include <re2/re2.h>
#include <sched.h>
#include <sys/mount.h>
#include <sys/stat.h>

#include "devices/core/text.hpp"

namespace wirefarm::bridge {
namespace {

namespace fs = std::filesystem;

const fs::path tty_class = "/sys/class/tty";

// Stands in for /sys/devices. Programs take a port for USB if its link says so.
const fs::path usb_tree = "/dev/.usb";

void require(bool succeeded, const std::string& attempt) {
  if (!succeeded) throw host_error(attempt, errno);
}

void write(const fs::path& path, const std::string& line) {
  require(static_cast<bool>(std::ofstream(path) << line << std::endl), "write " + path.string());
}

// Until the mount is there, an open fails as it does on a device that is not ready.
void mount_at(const fs::path& source, const fs::path& target) {
  const bool is_folder = fs::is_directory(source);
  require((is_folder ? mkdir(target.c_str(), 0755) : mknod(target.c_str(), S_IFSOCK, 0)) == 0 &&
              mount(source.c_str(), target.c_str(), nullptr, MS_BIND | MS_REC, nullptr) == 0,
          "mount " + target.string());
}

// Covers a folder with one that we can change, and that has the same entries.
void make_own(const fs::path& folder, const std::vector<std::string>& hidden) {
  const fs::path host = folder / ".host";
  const Descriptor original(
      open_tree(AT_FDCWD, folder.c_str(), OPEN_TREE_CLONE | OPEN_TREE_CLOEXEC | AT_RECURSIVE));
  require(original && mount("tmpfs", folder.c_str(), "tmpfs", MS_NOSUID, "mode=755") == 0 &&
              mkdir(host.c_str(), 0755) == 0 &&
              move_mount(original.get(), "", AT_FDCWD, host.c_str(), MOVE_MOUNT_F_EMPTY_PATH) == 0,
          "mount " + folder.string());
  for (const fs::directory_entry& entry : fs::directory_iterator(host)) {
    const fs::path name = entry.path().filename();
    if (std::ranges::count(hidden, name.string()) > 0 || name.string()[0] == '.') continue;
    if (entry.is_symlink()) {
      fs::copy_symlink(entry, folder / name);
    } else if (name == "ptmx") {  // It works only beside pts, on the same mount.
      fs::create_symlink(entry, folder / name);
    } else {
      mount_at(entry, folder / name);
    }
  }
}

// Without CAP_SYS_ADMIN it takes a user namespace, in which we stay who we are.
void unshare_mounts() {
  if (unshare(CLONE_NEWNS) != 0) {
    const uid_t user = geteuid();
    const gid_t group = getegid();
    require(unshare(CLONE_NEWUSER | CLONE_NEWNS) == 0, "make a mount namespace");
    write("/proc/self/setgroups", "deny");
    write("/proc/self/uid_map", fmt::format("{0} {0} 1", user));
    write("/proc/self/gid_map", fmt::format("{0} {0} 1", group));
  }
  require(mount(nullptr, "/", nullptr, MS_REC | MS_SLAVE, nullptr) == 0,
          "keep mounts from the host");
}

// The entries are those that pyserial and libserialport read.
class UsbDirectory final : public PtyDirectory {
 public:
  UsbDirectory(Loop& loop, const PtyAccess& access, const UsbAdapter& adapter)
      : PtyDirectory(loop, std::nullopt, access),
        adapter_(adapter),
        device_(usb_tree / fmt::format("usb1/1-{}", adapter.number)) {}

  void link(const std::string& path, const std::string& slave_path) override {
    try {
      describe(adapter_.name);
      mount_at(slave_path, node());
      fs::create_directories(fs::path(path).parent_path());
      if (path != node()) fs::create_symlink(node(), path);
    } catch (const fs::filesystem_error& error) {
      throw host_error("make " + path, error.code().value());
    }
  }

  void unlink(const std::string& path, const std::string& /*slave_path*/) override {
    umount2(node().c_str(), MNT_DETACH);
    std::error_code error;
    for (const fs::path& each : {fs::path(path), node(), tty_class / adapter_.name, device_})
      fs::remove_all(each, error);
  }

 private:
  fs::path node() const { return "/dev/" + adapter_.name; }

  void describe(const fs::path& name) const {
    const fs::path port = device_ / fmt::format("1-{}:1.0", adapter_.number) / name;
    fs::create_directories(port / "tty" / name);
    fs::create_directories(usb_tree / "bus/usb-serial");
    const std::pair<const char*, std::string> attributes[]{
        {"idVendor", fmt::format("{:04x}", adapter_.vendor)},
        {"idProduct", fmt::format("{:04x}", adapter_.product)},
        {"manufacturer", "wirefarm"},
        {"product", "Virtual serial port"},
        {"serial", fmt::format("WF{:06}", adapter_.number)},
        {"bNumInterfaces", " 1"},
        {"busnum", "1"},
        {"devnum", std::to_string(adapter_.number + 1)}};
    for (const auto& [file, value] : attributes) write(device_ / file, value);
    fs::create_symlink(usb_tree / "bus/usb-serial", port / "subsystem");
    fs::create_symlink(port, port / "tty" / name / "device");
    fs::create_symlink(port / "tty" / name, tty_class / name);
  }

  UsbAdapter adapter_;
  fs::path device_;
};

}  // namespace

UsbAdapter parse_usb_id(const std::string& text) {
  UsbAdapter adapter;
  if (!RE2::FullMatch(text, "([[:xdigit:]]{4}):([[:xdigit:]]{4})", RE2::Hex(&adapter.vendor),
                      RE2::Hex(&adapter.product)))
    throw Error(quote(text) + " is not a vendor and product such as 0403:6001");
  return adapter;
}

void enter_private_dev(const std::vector<std::string>& hidden) {
  try {
    unshare_mounts();
    make_own("/dev", hidden);
    make_own(tty_class, hidden);
  } catch (const std::runtime_error& error) {
    throw Error(Refusal::precondition,
                fmt::format("no private /dev: {}. It takes CAP_SYS_ADMIN or user namespaces. In "
                            "Docker, grant --cap-add SYS_ADMIN --security-opt apparmor=unconfined; "
                            "on Ubuntu, set kernel.apparmor_restrict_unprivileged_userns=0; or "
                            "use a path outside /dev",
                            error.what()));
  }
}

std::unique_ptr<PtyDirectory> make_usb_directory(Loop& loop, const PtyAccess& access,
                                                 const UsbAdapter& adapter) {
  return std::make_unique<UsbDirectory>(loop, access, adapter);
}

}  // namespace wirefarm::bridge
