#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>

#include "server/loop/loop.hpp"
#include "server/transport/terminal.hpp"

namespace wirefarm {

// The folder of stable symlinks, and the one inotify descriptor that sees clients come and go.
class PtyDirectory {
 public:
  // Removes the links that a killed server left. Without a path, a temporary folder is made on
  // first use and removed at the end.
  PtyDirectory(Loop& loop, const std::optional<std::filesystem::path>& path, PtyAccess access = {});
  virtual ~PtyDirectory();

  const PtyAccess& access() const { return access_; }

  // A name may be an absolute path. Throws Error rather than replace anything but a stale link.
  virtual void link(const std::string& name, const std::string& slave_path);
  virtual void unlink(const std::string& name, const std::string& slave_path);
  std::filesystem::path path_of(const std::string& name) const { return path_ / name; }

  // Calls back with each inotify event of the slave, and with IN_Q_OVERFLOW. Throws Error.
  using Watcher = std::function<void(std::uint32_t event)>;
  int watch(const std::string& slave_path, Watcher watcher);
  void unwatch(int watch);

  // Tells the watchers of all that has happened so far, without waiting for the loop to notice.
  void read_events();

 private:
  struct Notifier;

  void sweep();
  void create();
  void await_events();

  Loop& loop_;
  std::filesystem::path path_;
  bool temporary_;
  PtyAccess access_;
  std::size_t links_ = 0;
  Descriptor locks_;  // The folder of the links.
  std::unique_ptr<Notifier> notifier_;
};

}  // namespace wirefarm
