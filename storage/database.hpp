#pragma once

#include <filesystem>

#include "storage/sqlite.hpp"

namespace wirefarm::storage {

enum class Sync {
  normal,  // A commit survives the server being killed.
  full,    // A commit also survives the host losing power, at the cost of an fsync.
};

// The tables of a state directory. Not thread-safe. Every method throws Failure.
class Database {
 public:
  // Takes the directory for this process alone. Without one, the database is in memory.
  explicit Database(const std::optional<std::filesystem::path>& directory,
                    Sync sync = Sync::normal);

  // One transaction for all of them.
  void commit(std::span<const Batch> batches);

  Records records();
  std::optional<Record> record(std::string_view owner);
  std::vector<SnapshotInfo> snapshots();
  std::optional<Blob> snapshot(std::string_view name);

 private:
  class DirectoryLock {
   public:
    explicit DirectoryLock(const std::filesystem::path& directory);
    DirectoryLock(const DirectoryLock&) = delete;
    ~DirectoryLock();

   private:
    int descriptor_;
  };

  Records records_between(std::string_view first, std::string_view last);

  std::optional<DirectoryLock> lock_;
  std::optional<Connection> connection_;
};

}  // namespace wirefarm::storage
