// A PD 601 on the rig. Register messages are written in hexadecimal, and data as text.
#pragma once

#include <gtest/gtest.h>

#include "devices/core/text.hpp"
#include "devices/pd601/model.hpp"
#include "tests/devices/rig.hpp"

namespace wirefarm::test {

inline const Model& pd601_model() {
  static const Model model = pd601::model();
  return model;
}

class Bench {
 public:
  static constexpr PortId serial = 0;
  static constexpr PortId registers = 1;

  explicit Bench(std::initializer_list<NamedValues::value_type> properties = {},
                 bool keeps_delays = false)
      : rig(pd601_model(), properties, keeps_delays) {}

  // The messages that have left a port, joined by " | ". Those on the other port are kept.
  std::string messages(PortId port = registers) {
    std::vector<std::string> texts;
    for (const Bytes& frame : take(port)) texts.push_back(to_hex(frame));
    return join(texts, " | ");
  }

  std::string ask(std::string_view request, PortId port = registers) {
    const Bytes message = hex(request);
    rig.receive(port, Frame{.bytes = message});
    return messages(port);
  }

  std::string wait(Duration time, PortId port = registers) {
    rig.advance(time);
    return messages(port);
  }

  void enable_writes() { ASSERT_EQ(ask("01 01 00 0D 00 01"), "01 00"); }

  // A STORE to OutputBuffer and a LOAD from InputBuffer.
  std::string put(std::string_view text) {
    return ask("01 01 00 10 00" + to_hex(Bytes{static_cast<std::uint8_t>(text.size())}) +
               to_hex(as_bytes(text)));
  }
  std::string take_element() { return ask("01 02 00 11 00 00"); }

  void feed(std::string_view text) { rig.receive(serial, as_bytes(text)); }

  std::string line_output() {
    std::string text;
    for (const Bytes& frame : take(serial)) text += as_text(frame);
    return text;
  }

  std::string errors() { return ask("01 02 00 1F 00 00"); }
  std::string get(std::string_view name) const { return to_text(rig.properties().get(name)); }
  std::string findings() { return join(rig.take_findings(), " "); }
  LineSettings line() const { return rig.device().line(serial).value(); }

  Rig rig;

 private:
  std::vector<Bytes> take(PortId port) {
    for (Sent& sent : rig.take_sent()) sent_[sent.port].push_back(std::move(sent.bytes));
    return std::exchange(sent_[port], {});
  }

  std::map<PortId, std::vector<Bytes>> sent_;
};

inline std::string repeat(std::string_view text, std::size_t times) {
  return join(std::vector(times, text), "");
}

}  // namespace wirefarm::test
