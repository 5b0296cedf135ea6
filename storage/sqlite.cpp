#include "storage/sqlite.hpp"

#include <system_error>

#include <sqlite3.h>

namespace wirefarm::storage {
namespace {

// How long a commit waits for an outside program, such as the sqlite3 shell, to let go.
constexpr int busy_timeout_ms = 2000;

struct Binder {
  sqlite3_stmt* statement;
  int index;

  int operator()(std::int64_t value) const { return sqlite3_bind_int64(statement, index, value); }
  int operator()(double value) const { return sqlite3_bind_double(statement, index, value); }
  int operator()(std::string_view text) const {
    return sqlite3_bind_text64(statement, index, text.empty() ? "" : text.data(), text.size(),
                               nullptr, SQLITE_UTF8);
  }
  int operator()(std::span<const std::uint8_t> bytes) const {
    // A null pointer, which an empty span may hold, would bind NULL.
    if (bytes.empty()) return sqlite3_bind_zeroblob(statement, index, 0);
    return sqlite3_bind_blob64(statement, index, bytes.data(), bytes.size(), nullptr);
  }
};

}  // namespace

std::int64_t Row::integer(int column) const { return sqlite3_column_int64(statement_, column); }

std::string Row::text(int column) const {
  const Blob bytes = blob(column);
  return {bytes.begin(), bytes.end()};
}

Blob Row::blob(int column) const {
  const auto* first = static_cast<const std::uint8_t*>(sqlite3_column_blob(statement_, column));
  return {first, first + sqlite3_column_bytes(statement_, column)};
}

Scalar Row::scalar(int column) const {
  switch (sqlite3_column_type(statement_, column)) {
    case SQLITE_INTEGER:
      return integer(column);
    case SQLITE_FLOAT:
      return sqlite3_column_double(statement_, column);
    default:
      return text(column);
  }
}

void Connection::Closer::operator()(sqlite3* database) const { sqlite3_close(database); }
void Connection::Closer::operator()(sqlite3_stmt* statement) const { sqlite3_finalize(statement); }

Connection::Connection(const std::string& path) {
  sqlite3* database = nullptr;
  const int flags = SQLITE_OPEN_READWRITE | SQLITE_OPEN_CREATE | SQLITE_OPEN_NOMUTEX;
  const int result = sqlite3_open_v2(path.c_str(), &database, flags, nullptr);
  database_.reset(database);
  if (result != SQLITE_OK) fail();
  if (sqlite3_db_readonly(database, "main") == 1) throw Failure("the file is read-only");
  sqlite3_busy_timeout(database, busy_timeout_ms);
}

void Connection::run_script(const std::string& sql) {
  if (sqlite3_exec(database_.get(), sql.c_str(), nullptr, nullptr, nullptr) != SQLITE_OK) fail();
}

void Connection::run(std::string_view sql, std::initializer_list<Parameter> parameters,
                     const std::function<void(const Row&)>& on_row) {
  const std::unique_ptr<sqlite3_stmt, int (*)(sqlite3_stmt*)> statement(prepare(sql),
                                                                        sqlite3_reset);
  int index = 0;
  for (const Parameter& parameter : parameters) {
    if (std::visit(Binder{statement.get(), ++index}, parameter) != SQLITE_OK) fail();
  }
  for (int result = 0; (result = sqlite3_step(statement.get())) != SQLITE_DONE;) {
    if (result != SQLITE_ROW) fail();
    if (on_row) on_row(Row(statement.get()));
  }
}

std::int64_t Connection::query_integer(std::string_view sql) {
  std::int64_t value = 0;
  run(sql, {}, [&](const Row& row) { value = row.integer(0); });
  return value;
}

void Connection::transaction(const std::function<void()>& work) {
  run("BEGIN IMMEDIATE");
  try {
    work();
    run("COMMIT");
  } catch (...) {
    // After some errors, a full disk among them, SQLite has already rolled back.
    sqlite3_exec(database_.get(), "ROLLBACK", nullptr, nullptr, nullptr);
    throw;
  }
}

void Connection::check_unlocked() {
  sqlite3_busy_timeout(database_.get(), 0);
  const int result =
      sqlite3_exec(database_.get(), "BEGIN IMMEDIATE; ROLLBACK", nullptr, nullptr, nullptr);
  sqlite3_busy_timeout(database_.get(), busy_timeout_ms);
  if (result != SQLITE_OK) fail();
}

void Connection::checkpoint_on_close(bool enabled) {
  sqlite3_db_config(database_.get(), SQLITE_DBCONFIG_NO_CKPT_ON_CLOSE, enabled ? 0 : 1, nullptr);
}

sqlite3_stmt* Connection::prepare(std::string_view sql) {
  if (const auto found = statements_.find(sql); found != statements_.end()) {
    return found->second.get();
  }
  sqlite3_stmt* statement = nullptr;
  const int size = static_cast<int>(sql.size());
  if (sqlite3_prepare_v2(database_.get(), sql.data(), size, &statement, nullptr) != SQLITE_OK) {
    fail();
  }
  statements_[std::string(sql)].reset(statement);
  return statement;
}

void Connection::fail() const {
  std::string reason = sqlite3_errmsg(database_.get());
  const int code = sqlite3_errcode(database_.get());
  const int cause = sqlite3_system_errno(database_.get());
  if ((code == SQLITE_IOERR || code == SQLITE_CANTOPEN) && cause != 0) {
    reason += " (" + std::generic_category().message(cause) + ")";
  }
  throw Failure(reason);
}

}  // namespace wirefarm::storage
