#pragma once

#include <string>

namespace wirefarm {

// A serial port's UUCP lock file (FHS 3.0, section 5.9), which minicom and its like go by.
class LockFile {
 public:
  explicit LockFile(const std::string& device);
  LockFile(const LockFile&) = delete;
  ~LockFile();

  // Both throw Error if another running process has it. The caller of the second must hold the
  // port's flock(). Where the folder cannot be written to, it does without.
  void check() const;
  void take();

 private:
  std::string device_;
  std::string path_;
  bool taken_ = false;
};

}  // namespace wirefarm
