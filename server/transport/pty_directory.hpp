#pragma once

#include <filesystem>
#include <functional>
#include <memory>
#include <optional>

#include "server/loop/loop.hpp"

namespace wirefarm {

// The folder of stable symlinks, and the one inotify descriptor that sees clients open them.
class PtyDirectory {
 public:
  // Removes the links that a killed server left. Without a path, a temporary folder is made on
  // first use and removed at the end.
  PtyDirectory(Loop& loop, const std::optional<std::filesystem::path>& path);
  ~PtyDirectory();

  // A name may be an absolute path. Throws Error rather than replace anything but a stale link.
  std::filesystem::path link(const std::string& name, const std::string& slave_path);
  void unlink(const std::string& name, const std::string& slave_path);
  std::filesystem::path path_of(const std::string& name) const { return path_ / name; }

  // Calls `on_open` when the slave may have been opened. Throws Error.
  int watch(const std::string& slave_path, std::function<void()> on_open);
  void unwatch(int watch);

 private:
  struct Notifier;

  void sweep();
  void create();
  void await_events();

  Loop& loop_;
  std::filesystem::path path_;
  bool temporary_;
  std::unique_ptr<Notifier> notifier_;
};

}  // namespace wirefarm
