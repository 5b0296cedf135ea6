#include "server/upstream/policy.hpp"

#include <gtest/gtest.h>

#include "devices/core/error.hpp"

namespace wirefarm {
namespace {

bool allows(std::string_view pattern, std::string_view upstream) {
  return UpstreamPattern(pattern).matches(parse_upstream(upstream));
}

TEST(UpstreamAddress, HasOneSpelling) {
  for (const auto& [given, spelt] : {std::pair{"TCP://LocalHost:0x10", "tcp://127.0.0.1:16"},
                                     {"udp://192.0.2.010:7", "udp://192.0.2.10:7"},
                                     {"tcp://[::ffff:192.0.2.1]:7", "tcp://192.0.2.1:7"},
                                     {"rfc2217://[2001:DB8:0::1]:7", "rfc2217://[2001:db8::1]:7"},
                                     {"tcp://Bench.Example:7", "tcp://bench.example:7"},
                                     {"pty:///lab/amp", "/lab/amp"}}) {
    EXPECT_EQ(to_string(parse_upstream(given)), spelt);
  }
}

TEST(UpstreamAddress, OddSpellingsAreRefused) {
  for (const char* text : {"/lab/../x",
                           "/lab/./x",
                           "/lab//x",
                           "//lab",
                           "/lab/",
                           "/",
                           "lab/x",
                           "/lab/x\n/y",
                           "pty",
                           "tcp://0x7f.1:7",
                           "tcp://2130706433:7",
                           "tcp://127.1:7",
                           "tcp://0.0.0.0:7",
                           "tcp://[::]:7",
                           "tcp://a@b.example:7",
                           "tcp://a.example.:7",
                           "tcp://a.example/b:7",
                           "tcp://a.example",
                           "tcp://:7",
                           "tcp://a.example:0",
                           "tcp://a.example:65536",
                           "tcp://[fe80::1%lo]:7",
                           "http://a.example:7",
                           ""}) {
    EXPECT_THROW(parse_upstream(text), Error) << text;
  }
  EXPECT_THROW(parse_upstream(std::string_view("/lab/x\0y", 8)), Error);
}

TEST(UpstreamPattern, AWildcardStaysWithinItsPart) {
  EXPECT_TRUE(allows("/lab/tty*", "/lab/ttyUSB0"));
  EXPECT_FALSE(allows("/lab/tty*", "/lab/tty/x"));
  EXPECT_TRUE(allows("tcp://192.0.2.*:50[0-9]", "tcp://192.0.2.9:502"));
  EXPECT_FALSE(allows("tcp://192.0.2.*:502", "tcp://192.0.2.9:5020"));
  EXPECT_FALSE(allows("tcp://192.0.2.*:502", "udp://192.0.2.9:502"));
  EXPECT_FALSE(allows("tcp://192.0.2.*:502", "tcp://192.0.2.9.example:502"));
  EXPECT_FALSE(allows("tcp://192.0.2.*:502", "tcp://192.0.2.example:502"));
  EXPECT_TRUE(allows("tcp://Lab-*:*", "tcp://lab-1:7"));
  EXPECT_FALSE(allows("tcp://lab-*:*", "tcp://lab-1.example:7"));
  EXPECT_TRUE(allows("tcp://[2001:db8::*]:7", "tcp://[2001:db8::0a]:7"));
  EXPECT_FALSE(allows("tcp://[2001:db8::*]:7", "tcp://[2001:db8::1:a]:7"));
  EXPECT_TRUE(allows("tcp://localhost:7", "tcp://127.0.0.1:7"));
  EXPECT_TRUE(allows("tcp://*:*", "tcp://a.example:7"));
}

TEST(UpstreamPolicy, OnlyWhatIsNamedOutrightMayLeadAnywhere) {
  const UpstreamPolicy policy{{UpstreamPattern("/lab/*"), UpstreamPattern("/named")},
                              {parse_upstream("/trusted")}};
  EXPECT_NO_THROW(policy.check_target(parse_upstream("/trusted"), "/elsewhere"));
  EXPECT_NO_THROW(policy.check_target(parse_upstream("/named"), "/elsewhere"));
  EXPECT_NO_THROW(policy.check_target(parse_upstream("/lab/a"), "/lab/b"));
  EXPECT_THROW(policy.check_target(parse_upstream("/lab/a"), "/elsewhere"), Error);
}

}  // namespace
}  // namespace wirefarm
