#include "storage/store.hpp"

#include <array>
#include <fstream>

#include <gmock/gmock.h>

#include "storage/schema.hpp"

namespace wirefarm::storage {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::ThrowsMessage;

class Storage : public testing::Test {
 protected:
  Storage() {
    std::string pattern = testing::TempDir() + "wirefarm-XXXXXX";
    directory = mkdtemp(pattern.data());
    file = directory / "wirefarm.db";
  }
  ~Storage() override { remove_all(directory); }

  void commit(Batch batch) const { Database(directory).commit(std::array{std::move(batch)}); }

  std::string file_content() const {
    std::ifstream stream(file, std::ios::binary);
    return {std::istreambuf_iterator<char>(stream), {}};
  }

  void expect_refused_untouched(const std::string& reason) const {
    const std::string before = file_content();
    EXPECT_THAT([&] { Database opened(directory); }, ThrowsMessage<Failure>(HasSubstr(reason)));
    EXPECT_EQ(file_content(), before);
  }

  std::filesystem::path directory;
  std::filesystem::path file;
};

TEST_F(Storage, RecordsComeBackWithTheirTypes) {
  commit({PutDefinition{"amp", {1, 2}}, PutProperty{"amp", "volume", -20.5},
          PutProperty{"amp", "mute", true}, PutProperty{"amp", "id", "007'; DROP TABLE pages"},
          PutProperty{"amp", "empty", ""}, PutPage{"amp", {"eeprom", 512, {0, 0xFF}}}});

  const Record record = Database(directory).records().at("amp");
  EXPECT_EQ(record.definition, (Blob{1, 2}));
  EXPECT_EQ(record.properties.at("volume"), Scalar(-20.5));
  EXPECT_EQ(record.properties.at("mute"), Scalar(std::int64_t{1}));
  EXPECT_EQ(record.properties.at("id"), Scalar("007'; DROP TABLE pages"));
  EXPECT_EQ(record.properties.at("empty"), Scalar(""));
  EXPECT_EQ(record.pages.at(0).offset, 512U);
  EXPECT_EQ(record.pages.at(0).bytes, (Blob{0, 0xFF}));
}

TEST_F(Storage, ErasingARecordLeavesTheOthers) {
  commit({PutDefinition{"a", {1}}, PutProperty{"a", "x", 1.0}, PutPage{"a", {"m", 0, {1}}},
          PutDefinition{"b", {2}}, EraseRecord{"a"}});
  Database database(directory);
  EXPECT_FALSE(database.record("a"));
  EXPECT_EQ(database.record("b")->definition, Blob{2});
}

TEST_F(Storage, SecondOwnerIsRefused) {
  const Database first(directory);
  expect_refused_untouched("in use by another wirefarm server");
}

TEST_F(Storage, NewerFormatIsRefusedUntouched) {
  commit({});
  Connection(file).run_script("PRAGMA user_version = 99");
  expect_refused_untouched("format version 99");
}

TEST_F(Storage, ForeignDatabaseIsRefusedUntouched) {
  Connection(file).run_script("CREATE TABLE recipes (name)");
  expect_refused_untouched("not a wirefarm database");
}

TEST_F(Storage, DamagedDatabaseIsRefusedUntouched) {
  commit({PutDefinition{"amp", {1}}});
  std::fstream(file, std::ios::in | std::ios::out).seekp(4096) << std::string(64, 'x');
  expect_refused_untouched("damaged");
}

TEST_F(Storage, MigrationKeepsRowsAndFailedOneChangesNothing) {
  commit({PutDefinition{"amp", {1}}});
  std::vector steps(migrations().begin(), migrations().end());
  steps.emplace_back("ALTER TABLE definitions ADD COLUMN added DEFAULT 7");
  steps.emplace_back("not SQL");
  Connection connection(file);

  EXPECT_THROW(prepare_schema(connection, steps), Failure);
  EXPECT_EQ(connection.query_integer("PRAGMA user_version"), std::ssize(migrations()));

  steps.pop_back();
  prepare_schema(connection, steps);
  EXPECT_EQ(connection.query_integer("SELECT added FROM definitions WHERE owner = 'amp'"), 7);
  EXPECT_EQ(connection.query_integer("PRAGMA user_version"), std::ssize(steps));
}

TEST_F(Storage, CompletionsRunInOrderAfterTheirCommit) {
  Store store(directory, Sync::normal, [] {});
  Connection reader(file);
  std::vector<std::int64_t> seen;
  for (const std::int64_t value : {1, 2, 3}) {
    store.submit({PutProperty{"amp", "x", value}}, [&, value](const Store::Outcome& outcome) {
      EXPECT_EQ(outcome, std::nullopt);
      EXPECT_GE(reader.query_integer("SELECT value FROM properties"), value);
      seen.push_back(value);
    });
  }
  store.drain();
  EXPECT_THAT(seen, ElementsAre(1, 2, 3));
}

TEST_F(Storage, FailedBatchStoresNothingAndTheNextWorks) {
  Store store(directory, Sync::normal, [] {});
  Connection(file).run_script(
      "CREATE TRIGGER full BEFORE INSERT ON pages BEGIN SELECT RAISE(FAIL, 'no room'); END");
  std::vector<Store::Outcome> outcomes;
  const auto note = [&](const Store::Outcome& outcome) { outcomes.push_back(outcome); };

  store.submit({PutDefinition{"a", {1}}, PutPage{"a", {"m", 0, {1}}}}, note);
  store.drain();
  store.submit({PutDefinition{"b", {1}}}, note);

  EXPECT_FALSE(store.database().record("a"));
  EXPECT_TRUE(store.database().record("b"));
  EXPECT_THAT(outcomes, ElementsAre("no room", std::nullopt));
}

}  // namespace
}  // namespace wirefarm::storage
