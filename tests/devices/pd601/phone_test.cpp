// A PD 601 whose modem is the phone bus.
#include "devices/bus/phone.hpp"

#include "tests/devices/bus/bus_rig.hpp"
#include "tests/devices/pd601/bench.hpp"

namespace wirefarm::test {
namespace {

using namespace std::literals;

const Model phone_model = phone::model();
const std::string ring = "\r\nRING\r\n";
const std::string connect = "\r\nCONNECT\r\n";
const std::string no_carrier = "\r\nNO CARRIER\r\n";

// The gateway has the number 555 and answers at once. The PD 601 has 12, and dials 555.
class Site : public BusRig {
 public:
  explicit Site(bool keeps_delays, NamedValues properties = {})
      : BusRig(phone_model, {{"number", "555"s}, {"profile", "E0 S0=1"s}}, keeps_delays) {
    properties.insert({{"own_phone_number", 12.0}, {"phone_number", "555"s}, {"modem_mode", true}});
    pd = &add(pd601_model(), properties);
  }

  void request(std::string_view message) { pd->receive(1, Frame{.bytes = hex(message)}); }
  void put_hi() { request("01 01 00 10 00 02 48 69"); }
  std::string get(std::string_view name) { return to_text(pd->properties().get(name)); }

  std::string wait(Duration time) {
    run(time);
    return std::string(as_text(take_bytes(0)));
  }

  Node* pd;
};

TEST(Pd601Phone, ElementMakesACallThatEndsAfterHangupDelay) {
  for (const bool keeps_delays : {false, true}) {
    Site site(keeps_delays, {{"hangup_delay", 10.0}});
    for (int call = 0; call < 2; ++call) {
      site.put_hi();
      EXPECT_EQ(site.wait(4s), fmt::format("{}{}Hi", ring, connect));
      EXPECT_EQ(site.get("dcd"), "true");
      EXPECT_EQ(site.wait(10s), no_carrier);
      EXPECT_EQ(site.get("dcd") + site.get("call") + site.get("error_his"), "falseidle0");
    }
  }
}

TEST(Pd601Phone, CallThatFailsIsAConnectErrorAndFreesTheLine) {
  const std::function<void(Site&)> obstacles[] = {
      [](Site& site) {
        site.pd->change({{"phone_number", "556"s}});
      },
      [](Site& site) { site.receive(0, as_bytes("ATS0=0\r")); },
      [](Site& site) { site.receive(0, as_bytes("ATD99\r")); },
      [](Site& site) { site.inject("no_handshake"); },
      [](Site& site) { site.request("01 01 00 12 00 01"); },
  };
  for (const auto& obstruct : obstacles) {
    Site site(true);
    obstruct(site);
    site.put_hi();
    EXPECT_EQ(site.wait(61s).find("Hi"), std::string::npos);
    EXPECT_EQ(site.get("error_act"), "1");
    EXPECT_EQ(site.get("output_elements"), "0");
    EXPECT_TRUE(site.idle());
  }
}

TEST(Pd601Phone, IncomingCallCarriesDataAndIsEndedToDial) {
  Site site(false, {{"element_size", 2.0}});
  site.receive(0, as_bytes("ATD12\r"));
  EXPECT_EQ(site.wait({}), connect);
  site.receive(0, as_bytes("OK"));
  EXPECT_EQ(site.get("input_elements"), "1");
  site.put_hi();
  EXPECT_EQ(site.wait({}), fmt::format("{}{}{}Hi", no_carrier, ring, connect));
}

TEST(Pd601Phone, InactiveDtrEndsACallAndTakesNoOther) {
  Site site(false);
  site.receive(0, as_bytes("ATD12\r"));
  site.request("01 01 00 12 00 01");
  site.receive(0, as_bytes("ATD12\r"));
  EXPECT_EQ(site.wait({}), fmt::format("{}{}\r\nNO ANSWER\r\n", connect, no_carrier));
  EXPECT_EQ(site.get("dcd"), "false");
}

TEST(Pd601Phone, DataWithNoCallIsJournalledAsLost) {
  Site site(false, {{"modem_mode", false}});
  site.put_hi();
  EXPECT_EQ(site.wait({}), "");
  EXPECT_EQ(site.events, std::vector<std::string>{"data_lost"});
}

}  // namespace
}  // namespace wirefarm::test
