#include <gmock/gmock.h>

#include "devices/core/named.hpp"
#include "server/fleet/lifecycle.hpp"
#include "server/fleet/read_fleet.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm {
namespace {

using testing::ElementsAre;
using testing::Property;
using testing::Throws;

// What the devices of one model share.
struct Script {
  std::string word;    // The name of every frame.
  std::string broken;  // The part that throws.
  Protocol protocol{Medium::stream};

  void enter(std::string_view part) const {
    if (part == broken) throw std::logic_error("a bug in " + broken);
  }
};

class Parrot final : public Device {
 public:
  Parrot(Context& context, std::shared_ptr<const Script> script)
      : context_(context), script_(std::move(script)) {}

  const Protocol& protocol(PortId /*port*/) const override { return script_->protocol; }
  std::optional<LineSettings> line(PortId /*port*/) const override { return std::nullopt; }
  void on_frame(PortId port, const Frame& frame) override { context_.send(port, frame.bytes, {}); }
  void on_action(std::string_view /*action*/, const Values& /*arguments*/) override {
    script_->enter("on_action");
    context_.report("parrot.poked", "just now");
  }

 private:
  Context& context_;
  std::shared_ptr<const Script> script_;
};

Model parrot_model(const std::shared_ptr<Script>& script) {
  script->protocol.owner = script;
  script->protocol.cut = [&script = *script](ByteView pending, bool /*discarding*/) {
    script.enter("cut");
    return Cut{FrameKind::whole, pending.size()};
  };
  script->protocol.decode = [&script = *script](Direction /*direction*/, ByteView /*frame*/) {
    script.enter("decode");
    return Decoded{script.word};
  };
  return {
      .name = "parrot",
      .ports = {{"main"}},
      .actions = {{"poke"}},
      .findings = {{"parrot.poked", "Say only " + script->word}},
      .object_properties =
          [script](const std::vector<Values>& /*objects*/) {
            script->enter("object_properties");
            return std::vector<ValueSpec>();
          },
      .create =
          [script](Context& context) {
            script->enter("create");
            return std::make_unique<Parrot>(context, script);
          },
      .validate = [script](const Values& /*properties*/) { script->enter("validate"); },
      .identity =
          [script](std::uint64_t /*unique*/) {
            script->enter("identity");
            return NamedValues();
          },
  };
}

class RunTimeModel : public testing::Test {
 protected:
  std::weak_ptr<Script> put_model(const std::string& word, const std::string& broken = "") {
    const auto script = std::make_shared<Script>(Script{word, broken});
    farm.catalogue().put(parrot_model(script));
    return script;
  }

  void apply(const v1::Fleet& fleet) {
    apply_fleet(farm, read_fleet(farm.catalogue(), fleet, Origin::applied), false);
    loop.poll();
  }

  void add_polly() {
    v1::Fleet fleet;
    v1::Device& device = *fleet.add_devices();
    device.set_name("polly");
    device.set_model("parrot");
    apply(fleet);
  }

  Unit& polly() { return farm.get("polly", Farm::Kind::device); }

  void talk() {
    loop.run_event([&] { polly().path().inject(0, Direction::to_device, as_bytes("hi")); });
    loop.poll();
  }

  void poke() {
    const OperationSpec& action = polly().model().actions[0];
    polly().run_action(action, Values(action.parameters));
  }

  // The names of those in the journal.
  std::vector<std::string> frames() {
    std::vector<std::string> names;
    const Journal& journal = farm.journal();
    for (auto sequence = journal.oldest_cursor() + 1; sequence <= journal.cursor(); ++sequence) {
      if (const auto frame = journal.at(sequence).frame()) names.push_back(decode(*frame).name);
    }
    return names;
  }

  Loop loop;
  Farm farm{loop, {}};
};

auto is_refused_as_a_bug() { return Throws<Error>(Property(&Error::refusal, Refusal::internal)); }

TEST_F(RunTimeModel, ReplacesItsNamesakeInItsOwnFarmAlone) {
  put_model("hello");
  put_model("goodbye");
  const auto& built_in = Catalogue::built_in().models();
  EXPECT_EQ(farm.catalogue().models().size(), built_in.size() + 1);
  EXPECT_EQ(find_name(built_in, "parrot"), nullptr);
}

TEST_F(RunTimeModel, IsKeptByItsDevicesUntilTheyAreMadeAnew) {
  put_model("hello");
  add_polly();
  put_model("goodbye");
  talk();
  add_polly();
  talk();
  EXPECT_THAT(frames(), ElementsAre("hello", "hello", "goodbye", "goodbye"));
}

TEST_F(RunTimeModel, IsOutlivedByItsFramesAndFindings) {
  const std::weak_ptr<Script> script = put_model("hello");
  add_polly();
  const std::weak_ptr<const Model> model = polly().blueprint().model;
  talk();
  poke();
  put_model("goodbye");
  apply({});
  ASSERT_TRUE(model.expired());
  ASSERT_FALSE(script.expired());

  EXPECT_THAT(frames(), ElementsAre("hello", "hello"));
  const Finding& finding = farm.services().findings.all().at("polly parrot.poked");
  EXPECT_EQ(finding.spec.rule, "Say only hello");
  EXPECT_EQ(finding.owner->model, "parrot");

  farm.journal().clear();
  EXPECT_TRUE(script.expired());
}

TEST_F(RunTimeModel, ACreateThatThrowsLeavesTheDeviceOff) {
  const auto script = put_model("hello", "create").lock();
  add_polly();
  EXPECT_FALSE(polly().powered());
  script->broken.clear();
  polly().power_on();
  talk();
  EXPECT_THAT(frames(), ElementsAre("hello", "hello"));
}

TEST_F(RunTimeModel, ACutterThatThrowsGivesAnIncompleteFrame) {
  put_model("hello", "cut");
  add_polly();
  talk();
  EXPECT_THAT(frames(), ElementsAre("incomplete", "hello"));
}

TEST_F(RunTimeModel, ADecoderThatThrowsGivesCorruptFrames) {
  put_model("hello", "decode");
  add_polly();
  talk();
  EXPECT_THAT(frames(), ElementsAre("corrupt", "corrupt"));
}

TEST_F(RunTimeModel, AnActionThatThrowsIsRefused) {
  put_model("hello", "on_action");
  add_polly();
  EXPECT_THAT([&] { poke(); }, is_refused_as_a_bug());
  talk();
  EXPECT_THAT(frames(), ElementsAre("hello", "hello"));
}

TEST_F(RunTimeModel, WhatThrowsDuringPlanningRefusesTheDefinition) {
  for (const char* part : {"validate", "identity", "object_properties"}) {
    put_model("hello", part);
    EXPECT_THAT([&] { add_polly(); }, is_refused_as_a_bug()) << part;
    EXPECT_TRUE(farm.units().empty());
  }
}

}  // namespace
}  // namespace wirefarm
