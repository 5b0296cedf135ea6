// Framing, decoding, IDs and declarations: everything that needs no conversation.
#include <gmock/gmock.h>
#include <rapidcheck/gtest.h>

#include "devices/core/error.hpp"
#include "devices/webchip/protocols.hpp"
#include "tests/devices/webchip/wire.hpp"

namespace wirefarm::test {
namespace {

using testing::HasSubstr;

const Bytes connect_frame = frame_to(first_id, "00 1F 00");

Bytes some_garbage() {
  const auto scraps = rc::gen::element(hex("1B"), hex("01"), hex("17"), hex("1B 01"), hex("1B 17"),
                                       hex("1B 01 1B 01"), hex("00"), Bytes(44, 0x55));
  Bytes garbage;
  for (const Bytes& scrap : *rc::gen::container<std::vector<Bytes>>(scraps)) append(garbage, scrap);
  return garbage;
}

RC_GTEST_PROP(WebchipFraming, AnySplitGivesTheSameFrames, ()) {
  const Bytes stream = some_garbage();
  RC_ASSERT(frames_in(webchip::mcuap, stream, *rc::gen::inRange<std::size_t>(1, 9)) ==
            frames_in(webchip::mcuap, stream));
}

RC_GTEST_PROP(WebchipFraming, FrameAfterAnyGarbageIsAnswered, ()) {
  ChipRig chip;
  chip.receive(0, some_garbage());
  RC_ASSERT(reply_in(chip.exchange(connect_frame)) == "20 1F : 40 40");
}

RC_GTEST_PROP(WebchipFraming, AnyPacketThatFitsIsOneWholeFrame, ()) {
  const auto size = *rc::gen::inRange<std::size_t>(0, 92);
  const Bytes wire =
      framed(*rc::gen::container<Bytes>(size, rc::gen::element<std::uint8_t>(0x1B, 0x01, 0x17)));
  RC_ASSERT(frames_in(webchip::mcuap, wire, 1) == (Pieces{{FrameKind::whole, wire}}));
}

RC_GTEST_PROP(WebchipFraming, DecodersNameAnyBytes, (const Bytes& bytes)) {
  for (const Bytes& wire : {bytes, framed(bytes), some_garbage()}) {
    RC_ASSERT(!webchip::mcuap.decode(Direction::to_device, wire).name.empty());
    RC_ASSERT(!webchip::mcunet.decode(Direction::to_device, wire).name.empty());
  }
}

RC_GTEST_PROP(WebchipFraming, AnyConversationGivesLegalRepliesAndAChipThatRecovers, ()) {
  ChipRig chip({{"super_password", "SECRET1"s}, {"mcu_buffer", *rc::gen::element(16.0, 69.0)}},
               *rc::gen::arbitrary<bool>());
  const auto commands = rc::gen::elementOf(
      Names{"00", "01", "81", "02", "03", "04", "05", "85", "06", "13", "18", "1E", "1F", "0A"});
  const auto names = rc::gen::elementOf(Names{"", "", "alarm", "schedule", "model", "$Super_PW"});
  const auto starts = rc::gen::elementOf(Names{
      "", "00 00", ascii("SECRET1"), ascii("SECRET1") + "00 00 80 01", ascii("SECRET1") + "00 02"});
  const auto tails =
      rc::gen::oneOf(rc::gen::just(Bytes{}), rc::gen::resize(40, rc::gen::arbitrary<Bytes>()));
  chip.connect("SECRET1");
  for (int step = 0; step < 30; ++step) {
    chip.receive(0, frame_to(first_id, fmt::format("0{}{}{}00{}{}", step % 8, *commands,
                                                   ascii(*names), *starts, to_hex(*tails))));
    const Bytes tail = *tails;
    switch (*rc::gen::inRange(0, 12)) {
      case 0:
        chip.advance(11s);
        break;
      case 1:
        chip.clients = chip.clients.empty() ? std::set<PortId>{1} : std::set<PortId>{};
        chip.device().on_clients_changed(1);
        break;
      case 2:
        chip.inject("lost_table");
        break;
      case 3:
        chip.receive(1, Frame{.bytes = tail});
        break;
      case 4:
        chip.receive(1, Frame{.bytes = hex("07 80 C0 00 00 41 42")});
    }
  }
  for (const Sent& sent : chip.take_sent()) {
    const std::size_t size = packet_in(sent.bytes).size();
    RC_ASSERT(sent.port == 1 || (size >= 15 && size <= 91));
  }
  chip.advance(1min);
  chip.take_sent();
  RC_ASSERT(chip.idle());
  RC_ASSERT(chip.ask("1F").substr(2, 5) == " 1F :");
}

TEST(WebchipFraming, EscapeInThePacketIsDoubledAndLeftOutOfTheCrc) {
  EXPECT_EQ(ChipRig().exchange(hex("1B 01 1B 01 00 00 00 1B 1B 99 80 00 00 00 00 01 D8 00 1F 00"
                                   "1B 17 FF DF")),
            hex("1B 01 1B 01 00 00 00 1B 1B 99 80 00 00 00 00 01 D8 20 1F 00 40 40 1B 17 74 D1"));
}

TEST(WebchipFraming, EscapeInTheCrcIsNotDoubled) {
  for (const char* wire :
       {"1B 01 1B 01 00 00 00 4E 99 80 00 00 00 00 01 D8 00 1F 00 1B 17 1B 6E",
        "1B 01 1B 01 00 00 00 4F 99 80 00 00 00 00 01 D8 00 1F 00 1B 17 18 1B",
        "1B 01 1B 01 00 00 7B 22 99 80 00 00 00 00 01 D8 00 1F 00 1B 17 1B 01"}) {
    EXPECT_EQ(reply_in(ChipRig().exchange(hex(wire))), "20 1F : 40 40") << wire;
  }
}

TEST(WebchipFraming, HalfAHeaderIsOneFindingHoweverItIsSplit) {
  const Bytes wire = hex("1B 01 00 00 00 01 00 00 00 00 00 00 00 00 00 10 00 00 1B 17 06 00");
  for (const std::size_t chunk : {1, 2, 11, 22}) {
    ChipRig chip;
    for (std::size_t at = 0; at < wire.size(); at += chunk) {
      chip.receive(0, ByteView(wire).subspan(at, chunk));
    }
    EXPECT_EQ(chip.exchange(hex("0D 0A")), Bytes{});
    EXPECT_EQ(chip.take_findings(), Names{"webchip.malformed_frame"}) << chunk;
  }
}

Bytes unstuffed(const std::string& data) {
  const Bytes packet = hex("00 00 00 01" + first_id + "00 1F 00" + data);
  Bytes wire = hex("1B 01 1B 01");
  append(wire, packet);
  append(wire, ByteView(framed(packet)).last(4));
  return wire;
}

TEST(WebchipFraming, BadFrameIsIgnoredWithItsFindingAndTheNextOneWorks) {
  const std::pair<Bytes, Names> cases[] = {
      {hex("1B 01 1B 01 00 00 00 01" + first_id + "00 1F 00 1B 17 00 00"), {"webchip.bad_crc"}},
      {hex("1B 01 1B 01 00 00 00 01" + first_id + "00 1F 00 1B 17"), {"webchip.bad_crc"}},
      {unstuffed("1B 41"), {"webchip.missing_stuffing"}},
      {unstuffed("1B 1B"), {"webchip.missing_stuffing"}},
      {unstuffed("41 1B"), {"webchip.missing_stuffing"}},
      {frame_to(first_id, "00 1F 00" + to_hex(Bytes(77, 0x41))), {"webchip.oversized_frame"}},
      {frame_to(first_id, "00 1F 00" + to_hex(Bytes(9000, 0x1B))), {"webchip.oversized_frame"}},
      {hex("1B 01 1B 01 00 00 1B"), {"webchip.malformed_frame"}},
      {frame_to(first_id, "00"), {"webchip.malformed_frame"}},
      {to_bytes("ATZ\r"sv), {}},
      {frame_to("99 80 00 00 00 00 02 8B", "00 1F 00"), {}},
      {frame_to(no_id, "00 1F 00"), {}},
      {frame_to(first_id, "20 1F 00"), {"webchip.up_in_request"}},
      {frame_to(no_id, "20 10 00 00"), {"webchip.up_in_request"}},
      {frame_to("99 80 00 00 00 00 02 8B", "20 1F 00"), {}},
      {frame_to(first_id, "00 10 00 00"), {"webchip.addressed_disv"}},
      {hex("1B 01 00 00 00 01" + first_id + "00 1F 00 1B 17 00 00"), {}},
  };
  for (const auto& [wire, findings] : cases) {
    SCOPED_TRACE(to_hex(wire).substr(0, 90));
    ChipRig chip;
    EXPECT_EQ(chip.exchange(wire), Bytes{});
    EXPECT_EQ(reply_in(chip.exchange(connect_frame)), "20 1F : 40 40");
    EXPECT_EQ(chip.take_findings(), findings);
  }
}

TEST(WebchipFraming, FrameOf99BytesIsTakenHoweverMuchStuffingItNeeds) {
  EXPECT_EQ(ChipRig().tell("00 1F 00" + to_hex(Bytes(76, 0x1B))), "20 1F : 40 40");
}

TEST(WebchipFraming, FrameWithALineErrorIsIgnored) {
  ChipRig chip;
  chip.receive(0, Frame{.bytes = connect_frame, .line_error = true});
  EXPECT_EQ(chip.reply(), "silence");
}

std::string described(const Protocol& protocol, const Bytes& wire) {
  const Decoded decoded = protocol.decode(Direction::to_device, wire);
  std::string text = decoded.name;
  for (const auto& [name, value] : decoded.fields) {
    if (name != "server" && name != "device") text += fmt::format(" {}={}", name, value);
  }
  return text;
}

TEST(WebchipDecoding, FieldsAreNamedAndPasswordsLeftOut) {
  const std::pair<std::string, std::string> cases[] = {
      {"A3 80 74 00 01 02", "READ sequence=3 object=t data=01 02 event=true more=true"},
      {"00 1F 00" + ascii("SECRET1"), "CONT sequence=0"},
      {"01 01" + ascii("$super_pw") + "00" + ascii("SECRET1"), "WRIT sequence=1 object=$super_pw"},
      {"02 05 00" + ascii("SECRET1") + "00 2F 80", "WRPR sequence=2 offset=47 data=80"},
      {"00 0A 00", "unknown sequence=0"},
      {"00", "malformed"},
  };
  for (const auto& [rest, words] : cases) {
    EXPECT_EQ(described(webchip::mcuap, frame_to(first_id, rest)), words);
  }
  EXPECT_EQ(described(webchip::mcunet, hex("06 A1 C0 00 20 07")),
            "W_WRIT control=192 parameter=32 data=07 more=true offline=true");
}

std::string refusal_of(const NamedValues& properties,
                       const std::vector<NamedValues>& objects = {}) {
  try {
    ChipRig chip(properties, false, objects);
  } catch (const Error& error) {
    return fmt::format("{}: {}", error.field(), error.what());
  }
  return "accepted";
}

TEST(WebchipProperties, IdGetsItsCrc) {
  EXPECT_EQ(ChipRig({{"device_id", "99800000000001"s}}).shown("device_id"), first_id);
  EXPECT_EQ(to_text(webchip_model().identity(UINT64_MAX).at("device_id")),
            "99 80 00 0F FF FF FF 01");
}

TEST(WebchipProperties, ImpossibleValueIsRefusedWithTheRule) {
  const std::tuple<std::string, Value, std::string> cases[] = {
      {"device_id", "99 80 00 00 00 00 01 D9"s, "it would be 99 80 00 00 00 00 01 D8"},
      {"device_id", "99 80 00 10 00 00 00"s, "up to 0F FF FF FF"},
      {"device_id", "98 80 00 00 00 00 01"s, "not a device ID"},
      {"device_id", "chip"s, "not a device ID"},
      {"baud", 38400.0, "19200, 28800, 57600"},
      {"password", "fourteen chars"s, "up to 13"},
      {"password", "größe"s, "ASCII"},
      {"super_password", "SHORT"s, "exactly 7"},
      {"mcu_buffer", 15.0, "16 to 69"},
  };
  for (const auto& [name, value, reason] : cases) {
    EXPECT_THAT(refusal_of({{name, value}}), HasSubstr(reason));
  }
}

std::vector<NamedValues> many_objects(int count, const std::string& stem) {
  std::vector<NamedValues> rows(count);
  for (int index = 0; index < count; ++index)
    rows[index] = {{"name", fmt::format("{}{}", stem, 100 + index)}};
  return rows;
}

TEST(WebchipDeclarations, LimitsOfTheTableAreNamed) {
  EXPECT_EQ(refusal_of({}, many_objects(127, "v")), "accepted");
  EXPECT_EQ(refusal_of({}, many_objects(128, "v")),
            "objects: a PS2000A takes at most 127 objects, not 128");
  EXPECT_EQ(refusal_of({}, many_objects(103, "long_name")),
            "objects: these objects need a property table of 2062 bytes, and a PS2000A holds at "
            "most 2048");
}

TEST(WebchipDeclarations, BadRowIsRefusedAtItsKey) {
  const std::pair<NamedValues, std::string> cases[] = {
      {{{"name", "9lives"s}}, "objects[1].name: '9lives' is not an object name"},
      {{{"name", "thirteenchars"s}}, "up to 12"},
      {{{"name", "$super_pw"s}}, "the name of the super password"},
      {{{"name", "FIRST"s}}, "objects[1].name: two objects are named FIRST"},
      {{{"name", "b"s}, {"address", 1.0}}, "objects[1].address: b overlaps first"},
      {{{"name", "b"s}, {"address", 0.0}, {"storage", 196.0}}, "accepted"},
      {{{"name", "b"s}, {"address", 65535.0}}, "past the last address"},
      {{{"name", "b"s}, {"length", 4.0}}, "objects[1].length: the length of int16 is 2"},
      {{{"name", "b"s}, {"kind", "event"s}, {"length", 65.0}}, "at most 64"},
      {{{"name", "b"s}, {"type", "uint8"s}, {"value", 256.0}}, "objects[1].value: "},
      {{{"name", "b"s}, {"text", "hello"s}}, "goes under 'value'"},
  };
  for (const auto& [row, reason] : cases) {
    EXPECT_THAT(refusal_of({}, {{{"name", "first"s}}, row}), HasSubstr(reason));
  }
}

TEST(WebchipDeclarations, EachTypeTravelsHighByteFirst) {
  struct Case {
    std::string type, key;
    Value first;
    std::string first_bytes, written, shown, refused;
  };
  const Case cases[] = {
      {"bool", "value", true, "01", "00", "false", ""},
      {"uint8", "value", 200.0, "C8", "FF", "255", "01 02"},
      {"int8", "value", -2.0, "FE", "80", "-128", ""},
      {"uint16", "value", 4660.0, "12 34", "FF FE", "65534", "01"},
      {"int16", "value", -300.0, "FE D4", "7F FF", "32767", "01 02 03"},
      {"uint32", "value", 4294967295.0, "FF FF FF FF", "80 00 00 00", "2147483648", "01 02"},
      {"int32", "value", -1.0, "FF FF FF FF", "80 00 00 00", "-2147483648", "01"},
      {"float32", "value", 1.5, "3F C0 00 00", "41 A8 CC CD", "21.1", "7F C0 00 00"},
      {"float32", "value", -3.4028235e38, "FF 7F FF FF", "7F 7F FF FF", "3.4028235e+38",
       "7F 80 00 00"},
      {"text", "text", "né"s, "6E C3 A9", "68 69 00 7A", "hi", "FF"},
      {"bytes", "hex", "1b01"s, "1B 01", "00 1B 17", "00 1B 17", to_hex(Bytes(33))},
  };
  for (const Case& each : cases) {
    SCOPED_TRACE(each.type);
    ChipRig chip({}, false, {{{"name", "v"s}, {"type", each.type}, {each.key, each.first}}});
    chip.connect();
    EXPECT_EQ(chip.ask("00", "v"), "20 00 v: " + each.first_bytes);
    EXPECT_EQ(chip.ask("01", "v", each.written),
              fmt::format("20 01 v: 00 0{}", hex(each.written).size()));
    EXPECT_EQ(chip.ask("01", "v", each.refused), "20 41 v:");
    EXPECT_EQ(chip.shown("objects.v"), each.shown);
  }
}

}  // namespace
}  // namespace wirefarm::test
