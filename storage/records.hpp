// What goes into the database and what comes out. Definitions and snapshots are opaque here.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <stdexcept>
#include <string>
#include <variant>
#include <vector>

namespace wirefarm::storage {

// A boolean is stored as an integer, and comes back as one.
using Scalar = std::variant<bool, std::int64_t, double, std::string>;
using Blob = std::vector<std::uint8_t>;

class Failure : public std::runtime_error {
  using std::runtime_error::runtime_error;
};

struct Page {
  std::string memory;
  std::size_t offset = 0;
  Blob bytes;
};

// Everything kept for one device or bus.
struct Record {
  Blob definition;
  std::map<std::string, Scalar, std::less<>> properties;
  std::vector<Page> pages;
};

using Records = std::map<std::string, Record, std::less<>>;

struct SnapshotInfo {
  std::string name;
  std::string saved_at;
  std::int64_t device_count = 0;
};

struct PutDefinition {
  std::string owner;
  Blob definition;
};

struct PutProperty {
  std::string owner;
  std::string name;
  std::optional<Scalar> value;  // Nothing removes the row.
};

struct PutPage {
  std::string owner;
  Page page;
};

struct EraseRecord {
  std::string owner;
};

struct PutSnapshot {
  std::string name;
  std::int64_t device_count = 0;
  Blob body;
};

struct EraseSnapshot {
  std::string name;
};

// Changes nothing, but fails as a write would. Alone in a commit, it does not wait for a lock.
struct TrialWrite {};

using Write = std::variant<PutDefinition, PutProperty, PutPage, EraseRecord, PutSnapshot,
                           EraseSnapshot, TrialWrite>;

// Writes that are committed together or not at all.
using Batch = std::vector<Write>;

}  // namespace wirefarm::storage
