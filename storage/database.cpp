#include "storage/database.hpp"

#include <fcntl.h>
#include <sys/file.h>
#include <unistd.h>

#include "storage/schema.hpp"

namespace wirefarm::storage {
namespace {

Parameter to_parameter(const Scalar& value) {
  if (const bool* truth = std::get_if<bool>(&value)) return std::int64_t{*truth ? 1 : 0};
  if (const auto* integer = std::get_if<std::int64_t>(&value)) return *integer;
  if (const double* number = std::get_if<double>(&value)) return *number;
  return std::string_view(std::get<std::string>(value));
}

struct Writer {
  Connection& connection;

  void operator()(const PutDefinition& put) const {
    connection.run("REPLACE INTO definitions VALUES (?, ?)", {put.owner, put.definition});
  }
  void operator()(const PutProperty& put) const {
    if (put.value) {
      connection.run("REPLACE INTO properties VALUES (?, ?, ?)",
                     {put.owner, put.name, to_parameter(*put.value)});
    } else {
      connection.run("DELETE FROM properties WHERE owner = ? AND name = ?", {put.owner, put.name});
    }
  }
  void operator()(const PutPage& put) const {
    const auto start = static_cast<std::int64_t>(put.page.offset);
    connection.run("INSERT INTO pages VALUES (?, ?, ?, ?4) ON CONFLICT DO UPDATE SET bytes = ?4",
                   {put.owner, put.page.memory, start, put.page.bytes});
  }
  void operator()(const EraseRecord& erase) const {
    connection.run("DELETE FROM definitions WHERE owner = ?", {erase.owner});
    connection.run("DELETE FROM properties WHERE owner = ?", {erase.owner});
    connection.run("DELETE FROM pages WHERE owner = ?", {erase.owner});
  }
  void operator()(const PutSnapshot& put) const {
    connection.run("REPLACE INTO snapshots VALUES (?, strftime('%Y-%m-%dT%H:%M:%SZ'), ?, ?)",
                   {put.name, put.device_count, put.body});
  }
  void operator()(const EraseSnapshot& erase) const {
    connection.run("DELETE FROM snapshots WHERE name = ?", {erase.name});
  }
  void operator()(const TrialWrite& /*trial*/) const {
    const std::int64_t version = connection.query_integer("PRAGMA user_version");
    connection.run_script("PRAGMA user_version = " + std::to_string(version));
  }
};

bool is_trial(const Batch& batch) {
  return batch.size() == 1 && std::holds_alternative<TrialWrite>(batch[0]);
}

}  // namespace

Database::DirectoryLock::DirectoryLock(const std::filesystem::path& directory) {
  const std::string subject = "the state directory " + directory.string();
  std::error_code error;
  std::filesystem::create_directories(directory, error);
  if (error) throw Failure("cannot make " + subject + ": " + error.message());
  if (access(directory.c_str(), R_OK | W_OK | X_OK) != 0) {
    throw Failure("cannot write to " + subject + ": " + std::generic_category().message(errno));
  }
  // The kernel drops this lock however the process ends.
  descriptor_ = open(directory.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  if (flock(descriptor_, LOCK_EX | LOCK_NB) != 0) {
    const int cause = errno;
    close(descriptor_);
    if (cause == EWOULDBLOCK) throw Failure(subject + " is in use by another wirefarm server");
    throw Failure("cannot lock " + subject + ": " + std::generic_category().message(cause));
  }
}

Database::DirectoryLock::~DirectoryLock() { close(descriptor_); }

Database::Database(const std::optional<std::filesystem::path>& directory, Sync sync) {
  if (directory) lock_.emplace(*directory);
  const std::string path = directory ? absolute(*directory / "wirefarm.db").string() : ":memory:";
  try {
    connection_.emplace(path);
    prepare_schema(*connection_, migrations());
    connection_->run_script(sync == Sync::full ? "PRAGMA synchronous = FULL"
                                               : "PRAGMA synchronous = NORMAL");
  } catch (const Failure& failure) {
    throw Failure("cannot open " + path + ": " + failure.what());
  }
}

void Database::commit(std::span<const Batch> batches) {
  if (batches.size() == 1 && is_trial(batches[0])) connection_->check_unlocked();
  connection_->transaction([&] {
    for (const Batch& batch : batches) {
      for (const Write& write : batch) std::visit(Writer{*connection_}, write);
    }
  });
  // Only now is the file ours to tidy: a start that is refused leaves it as it was.
  connection_->checkpoint_on_close(true);
}

Records Database::records() { return records_between("", "\xFF"); }

std::optional<Record> Database::record(std::string_view owner) {
  Records found = records_between(owner, owner);
  return found.empty() ? std::nullopt : std::optional(std::move(found.begin()->second));
}

Records Database::records_between(std::string_view first, std::string_view last) {
  Records records;
  connection_->run("SELECT owner, body FROM definitions WHERE owner BETWEEN ? AND ?", {first, last},
                   [&](const Row& row) { records[row.text(0)].definition = row.blob(1); });
  connection_->run(
      "SELECT owner, name, value FROM properties WHERE owner BETWEEN ? AND ?", {first, last},
      [&](const Row& row) { records[row.text(0)].properties[row.text(1)] = row.scalar(2); });
  connection_->run("SELECT owner, memory, start, bytes FROM pages WHERE owner BETWEEN ? AND ?",
                   {first, last}, [&](const Row& row) {
                     const auto start = static_cast<std::size_t>(row.integer(2));
                     records[row.text(0)].pages.push_back({row.text(1), start, row.blob(3)});
                   });
  return records;
}

std::vector<SnapshotInfo> Database::snapshots() {
  std::vector<SnapshotInfo> found;
  connection_->run("SELECT name, saved_at, device_count FROM snapshots ORDER BY name", {},
                   [&](const Row& row) {
                     found.push_back({row.text(0), row.text(1), row.integer(2)});
                   });
  return found;
}

std::optional<Blob> Database::snapshot(std::string_view name) {
  std::optional<Blob> body;
  connection_->run("SELECT body FROM snapshots WHERE name = ?", {name},
                   [&](const Row& row) { body = row.blob(0); });
  return body;
}

}  // namespace wirefarm::storage
