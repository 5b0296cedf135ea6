// The little of SQLite's C interface that we use, with ownership and exceptions.
#pragma once

#include <functional>
#include <initializer_list>
#include <memory>
#include <span>
#include <string_view>

#include "storage/records.hpp"

struct sqlite3;
struct sqlite3_stmt;

namespace wirefarm::storage {

using Parameter =
    std::variant<std::int64_t, double, std::string_view, std::span<const std::uint8_t>>;

class Row {
 public:
  explicit Row(sqlite3_stmt* statement) : statement_(statement) {}

  std::int64_t integer(int column) const;
  std::string text(int column) const;
  Blob blob(int column) const;
  Scalar scalar(int column) const;

 private:
  sqlite3_stmt* statement_;
};

// Every method throws Failure with SQLite's reason.
class Connection {
 public:
  explicit Connection(const std::string& path);

  // Runs statements that take no parameters.
  void run_script(const std::string& sql);

  // Runs one statement, which stays prepared for the next time.
  void run(std::string_view sql, std::initializer_list<Parameter> parameters = {},
           const std::function<void(const Row&)>& on_row = {});

  std::int64_t query_integer(std::string_view sql);

  // Commits what `work` does, or rolls it back if anything throws.
  void transaction(const std::function<void()>& work);

  // Throws at once if transaction() would have to wait.
  void check_unlocked();

  // Closing normally folds the write-ahead log into the file, which is a change to it.
  void checkpoint_on_close(bool enabled);

 private:
  struct Closer {
    void operator()(sqlite3* database) const;
    void operator()(sqlite3_stmt* statement) const;
  };

  sqlite3_stmt* prepare(std::string_view sql);
  [[noreturn]] void fail() const;

  std::unique_ptr<sqlite3, Closer> database_;
  std::map<std::string, std::unique_ptr<sqlite3_stmt, Closer>, std::less<>> statements_;
};

}  // namespace wirefarm::storage
