#pragma once

#include <boost/container/small_vector.hpp>

#include "devices/scripted/host.hpp"

namespace wirefarm::scripted {

// What one step of a rule means to do. None of it happens until all of it has been worked out, so a
// step that fails changes nothing. Everything here throws Error.
class Draft {
 public:
  // A timer of a script's.
  struct Alarm {
    int function;
    Duration after;
    bool repeats;
  };

  Draft(Host& host, const Rule& rule, const Occasion& occasion)
      : host_(host), scope_(host.scope()), rule_(rule), occasion_(occasion) {}

  Host& host() const { return host_; }
  const Rule& rule() const { return rule_; }
  const Occasion& occasion() const { return occasion_; }
  PortId port() const { return occasion_.port ? *occasion_.port : scope_.port(rule_.port); }

  // Reads see what the draft has written.
  const Value& get(std::string_view property) const;
  void set(std::string_view property, const Value& value);
  Bytes read(MemoryId memory, std::int64_t offset, std::int64_t size) const;
  void write(MemoryId memory, std::int64_t offset, ByteView bytes);

  std::string render(const Template& text) const;

  void reply(std::string body);
  void send(std::string body, std::string_view port);
  void run_action(std::string_view action, const NamedValues& arguments);
  void report(std::string_view finding, std::string detail);
  void note(std::string text);
  void hang_up() { hangs_up_ = true; }

  bool has_replied() const;

  // Returns false if a memory failed, and then nothing after that write is done.
  bool carry_out();

  std::vector<Alarm> alarms;
  std::vector<int> cancelled_alarms;

 private:
  struct Write {
    MemoryId memory;
    std::size_t offset;
    Bytes bytes;
  };

  void check_range(MemoryId memory, std::int64_t offset, std::int64_t size) const;
  void add_output(Output output);

  Host& host_;
  Scope scope_;
  const Rule& rule_;
  const Occasion& occasion_;
  NamedValues settings_;
  std::vector<Write> writes_;
  boost::container::small_vector<Output, 1> outputs_;
  std::vector<std::pair<const OperationSpec*, Values>> actions_;
  std::vector<std::pair<FindingSpec, std::string>> findings_;
  std::vector<std::string> notes_;
  std::size_t bytes_written_ = 0;
  std::size_t bytes_sent_ = 0;
  bool hangs_up_ = false;
};

}  // namespace wirefarm::scripted
