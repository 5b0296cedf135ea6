// Every command and status, on the wire and in the properties.
#include "devices/sr/commands.hpp"

#include <set>

#include "devices/sr/decoder.hpp"
#include "tests/devices/sr/amp.hpp"

namespace wirefarm::test {
namespace {

// Exchanges with a new receiver, as "frame>answer|frame>answer" without '@' and CR.
struct Dialogue {
  std::string_view exchanges;
  std::string_view afterwards;  // "property=value"
  const char* profile = "sr7002";
};

const Dialogue dialogues[] = {
    {"PWR:?>PWR:2|PWR:1>PWR:1|PWR:2>PWR:2|PWR:0>PWR:1", "power=false"},
    {"MPW:2>MPW:2|MPW=2>MPW=2|PWR:3>PWR:1|MPW:?>MPW:1", "zone_b_power=false", "sr8002"},
    {"AST:?>AST:0|AST:A>AST:A|AST:F>AST:F", "feedback=15"},
    {"AMT:?>AMT:1|AMT:0>AMT:2|AMT:1>AMT:1|AMT:2>AMT:2", "mute=true"},
    {"VMT:0>VMT:2", "video_mute=true"},
    {"71C:2>71C:2", "multichannel_input=true"},
    {"OSD:0>OSD:1", "osd=false"},
    {"FKL:2>FKL:2", "key_lock=true"},
    {"ATT:0>ATT:2|ATT:0>ATT:1|ATT:2>ATT:2", "attenuator=on"},
    {"REQ:2>REQ:2", "re_eq=on"},
    {"VOL:?>VOL:-40|VOL:1>VOL:-39|VOL:2>VOL:-40|VOL:3>VOL:-35|VOL:4>VOL:-40", "volume=-40"},
    {"VOL:0+01>VOL:+01|VOL:0 02>VOL:+02|VOL:0003>VOL:+03|VOL:0-00>VOL: 00", "volume=0"},
    {"VOL:0-155>VOL:-15|VOL:0-005>VOL: 00|VOL:0-ZZZ>VOL:-ZZ", "volume=-inf"},
    {"VOL:0+99>VOL:+18|VOL:1>VOL:+18|VOL:0-99>VOL:-71", "volume=-71"},
    {"VOL:0-69>VOL:-69|VOL:4>VOL:-71|VOL:2>VOL:-ZZ|VOL:2>VOL:-ZZ|VOL:1>VOL:-71", "volume=-71"},
    {"VOL:0-ZZ>VOL:-ZZZ|VOL:0 00>VOL: 000|VOL:2>VOL:-005|VOL:0-155>VOL:-155", "volume=-15.5",
     "sr9600"},
    {"TOB:?>TOB: 00|TOB:0+06>TOB:+06|TOB:1>TOB:+06|TOB:2>TOB:+05", "bass=5"},
    {"TOT:0-06>TOT:-06|TOT:2>TOT:-06|TOT:1>TOT:-05", "treble=-5"},
    {"SRC:?>SRC:22|SRC:9>SRC:99|SRC:C>SRC:9C", "video_source=aux1"},
    {"SRC:F>SRC:2G|SRC:H>SRC:2H|SRC:1>SRC:11|SRC:F>SRC:1H", "source=am"},
    {"SRC:M>SRC:MM|SRC:N>SRC:MN|SRC:K>SRC:MK", "source=sirius", "sr5004"},
    {"INP:1>INP:1|INP:2>INP:2|INP:4>INP:4|INP:0>INP:6|INP:F>INP:1", "input_mode=analogue"},
    {"SPK:?>SPK:21|SPK:4>SPK:22|SPK:1>SPK:12|SPK:3>SPK:11|SPK:2>SPK:21", "speakers_a=true"},
    {"SPK:0>SPK:12|SPK:0>SPK:22|SPK:0>SPK:11|SPK:0>SPK:21", "speakers_b=false"},
    {"HDM:0>HDM:2|HDM:1>HDM:1|HDM:2>HDM:2", "hdmi_output=2"},
    {"HAM:2>HAM:2", "hdmi_audio=2"},
    {"IPC:2>IPC:2", "deinterlacer=true"},
    {"ALS:2>ALS:2|HAL:?>ALS:2", "auto_lip_sync=true"},
    {"CM2:2>CM2:2", "component_2=2", "sr8002"},
    {"DIP:5>DIP:5|DIP:0>DIP:1|DIP:0>DIP:2", "display=2"},
    {"SLP:?>SLP:000|SLP:0120>SLP:120|SLP:1>SLP:000|SLP:0005>SLP:005", "sleep=5"},
    {"SLP:?>SLP:00|SLP:090>SLP:90", "sleep=90", "sr8500"},
    {"MNU:0>MNU:2|MNU:3>MNU:2|CUR:1>\x06|CUR:2>\x06|CUR:3>\x06|CUR:4>\x06", "menu=true"},
    {"DCT:?>DCT:11|DCT:22>DCT:12|DCT:12>DCT:22|DCT:21>DCT:21", "trigger_1=true"},
    {"DCT:12>DCT:2", "trigger_1=true", "sr5004"},
    {"DCT:42>DCT:1112|DCT:32>DCT:1122", "trigger_4=true", "sr9600"},
    {"SUR:2>SUR:U|SUR:1>SUR:0|SUR:03>SUR:3|SUR:1>SUR:5|SUR:0T>SUR:T",
     "surround_mode=source_direct"},
    {"THX:3>THX:C|THX:5>THX:e|THX:6>THX:c|THX:7>THX:b|THX:8>THX:f|THX:9>THX:g", "thx=neo6"},
    {"THX:2>THX:e|THX:1>THX:0|THX:0>THX:e|THX:7>THX:b|THX:2>THX:b|THX:0>THX:0", "thx=off"},
    {"EQM:1>EQM:1|EQM:0>EQM:0|EQM:3>EQM:3|EQM:4>EQM:4|EQM:5>EQM:5", "equalizer=audyssey"},
    {"DHM:3>DHM:3|DHM:0>DHM:0", "dolby_headphone=bypass"},
    {"NGT:0>NGT:2|NGT:3>NGT:3|NGT:0>NGT:1|NGT:3>NGT:3", "night_mode=auto"},
    {"MDA:?>MDA:1|MDA:3>MDA:3", "m_dax=high"},
    {"BIL:3>BIL:3|BIL:0>BIL:1|BIL:0>BIL:2", "bilingual=sub"},
    {"LIP:2>LIP:000|LIP:1>LIP:010|LIP:0200>LIP:200|LIP:1>LIP:200", "lip_sync=200"},
    {"TTO:2>TTO:201|TTO:4>TTO:208|TTO:3>TTO:201|TTO:3>TTO:202|TTO:0>TTO:102", "test_tone=false"},
    {"IST:?>IST:2|ISG:?>ISG:2|SIG:?>SIG:A|SFQ:?>SFQ:3|CHS:?>CHS:86|RSV:?>RSV:01",
     "channels=stereo"},
    {"TFQ:?>TFQ:08750|TFQ:2>TFQ:10800|TFQ:1>TFQ:08750|TFQ:1>TFQ:08760", "fm_frequency=87600"},
    {"TFQ:001710>TFQ:01710|TFQ:1>TFQ:00520|TFQ:3>TFQ:00600|TFQ:4>TFQ:01700", "tuner_band=am"},
    {"SRC:G>SRC:2G|TFQ:009810>TFQ:09810|TFQ:001000>TFQ:01000|SRC:?>SRC:2H|SRC:G>SRC:2G|"
     "TFQ:?>TFQ:09810",
     "am_frequency=1000"},
    {"TPR:2>TPR:50|TPR:1>TPR:01|TPR:007>TPR:07|TPR:3>TPR:07|TPR:4>TPR:07", "tuner_scan=false"},
    {"TFQ:009810>TFQ:09810|MEM:0>\x06|TFQ:000600>TFQ:00600|TPR:001>TPR:01|TFQ:?>TFQ:09810|"
     "CLR:0>\x06|TFQ:1>TFQ:09820|TPR:001>TPR:01",
     "fm_frequency=98200"},
    {"TMD:0>TMD:1|TMD:2>TMD:2|SRC:H>SRC:2H|TMD:1>TMD:0", "tuner_mode=auto_stereo"},
    {"TPI:0>TPI:2", "preset_info=true"},
    {"CHN:?>CHN:          |CTN:?>CTN:        ", "station_name="},
    {"ARN:?>ARN:                |SON:?>SON:                ", "artist="},
    {"MPW:0>MPW:2|MAM:2>MAM:2|MSM:0>MSM:2|MSP:2>MSP:2|MOS:2>MOS:2", "zone_a_speaker_mute=true"},
    {"MVL:0-905>MVL:-90|MVL:2>MVL:-ZZ|MVL:0+05>MVL: 00|MSV:3>MSV:-35", "zone_a_volume=0", "sr9600"},
    {"MSC:1>MSC:11|MSC:C>MSC:1C|SRC:?>SRC:22", "zone_a_source=cd"},
    {"MVS:2>MVS:2|MSS:2>MSS:2|MST:0>MST:2|MSL:0030>MSL:030", "zone_a_channel_mode=mono"},
    {"MTF:009810>MTF:09810|MTP:005>MTP:05|MTM:1>MTM:1|TFQ:?>TFQ:09810", "tuner_preset=5"},
    {"MPW=2>MPW=2|MAM=2>MAM=2|MSM=2>MSM=2|MSP=2>MSP=2|MOS=2>MOS=2|MPW:?>MPW:1", "zone_b_mute=true",
     "sr8002"},
    {"MVL=1>MVL=-39|MSV=0-10>MSV=-10|MSC=1>MSC=01|MVS=2>MVS=2|MSS=2>MSS=2|MST=2>MST=2|"
     "MSL=045>MSL=45|MTF=1>MTF=08760|MTP=1>MTP=02|MTM=0>MTM=1",
     "zone_b_source=tv", "sr9600"},
};

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (std::size_t start = 0; start <= text.size(); start += parts.back().size() + 1) {
    parts.push_back(text.substr(start, text.find(separator, start) - start));
  }
  return parts;
}

TEST(SrCommands, CorrectFramesGetTheirStatusAndNoFinding) {
  for (const Dialogue& dialogue : dialogues) {
    SCOPED_TRACE(dialogue.exchanges);
    Amp amp({{"profile", dialogue.profile}});
    for (const std::string_view exchange : split(dialogue.exchanges, '|')) {
      const auto sides = split(exchange, '>');
      EXPECT_EQ(amp.ask(concat('@', sides[0], '\r')), concat('@', sides[1], '\r'));
    }
    const auto expected = split(dialogue.afterwards, '=');
    EXPECT_EQ(amp.get(expected[0]), expected[1]);
    EXPECT_EQ(amp.findings(), "");
  }
}

TEST(SrCommands, TheDecoderUsesOnlyDeclaredNames) {
  const auto expect_declared = [](Direction direction, std::string_view body) {
    const Decoded decoded = sr::decode(direction, as_bytes(concat('@', body, '\r')));
    EXPECT_THAT(sr_model().commands, testing::Contains(decoded.name));
    for (const auto& field : decoded.fields) {
      EXPECT_THAT(sr_model().fields, testing::Contains(field.first)) << body;
    }
  };
  expect_declared(Direction::to_device, "PWR");
  expect_declared(Direction::from_device, "\x15");
  for (const Dialogue& dialogue : dialogues) {
    for (const std::string_view exchange : split(dialogue.exchanges, '|')) {
      expect_declared(Direction::to_device, split(exchange, '>')[0]);
      expect_declared(Direction::from_device, split(exchange, '>')[1]);
    }
  }
}

TEST(SrCommands, TheDialoguesLeaveNoCommandOut) {
  std::set<std::string_view> spoken;
  for (const Dialogue& dialogue : dialogues) {
    for (const auto exchange : split(dialogue.exchanges, '|')) spoken.insert(exchange.substr(0, 4));
  }
  for (const sr::Command& command : sr::commands()) {
    EXPECT_TRUE(spoken.contains(concat(command.name, command.zone->separator))) << command.name;
  }
}

TEST(SrCommands, IncorrectFramesGetNakAndAFindingAndChangeNothing) {
  const struct {
    const char* profile;
    const char* finding;
    const char* bodies;
  } rows[] = {
      {"sr7002", "sr.malformed_frame", "|PWR|PWR:|PWR?|PW:1|POWER:1|PWR 1|\x06"},
      {"sr7002", "sr.unknown_command", "XYZ:1|pwr:?|PWR=?|HAL:1"},
      {"sr7002", "sr.bad_value",
       "PWR:4|PWR:22|PWR:? |AST:f|AST:10|VOL:0|VOL:-20|VOL:0-2|VOL:020|VOL:0-2000|VOL:0+ZZ|"
       "VOL:0x20|VOL:0-20x|VOL:5|TOB:0+07|TOB:006|SRC:c|SRC:22|SRC:7|INP:6|HAM:0|DIP:6|SLP:2|"
       "SLP:0121|CUR:?|CUR:5|DCT:13|DCT:52|SUR:04|SUR:T|THX:4|EQM:2|MDA:0|LIP:0015|LIP:0210|TTO:5|"
       "IST:1|CHN:A|TFQ:008740|TFQ:001720|TFQ:009815|TFQ:09810|TPR:000|TPR:051|MEM:?|CLR:1|MVS:0"},
      {"sr7002", "sr.not_on_profile", "MPW=?|MTF=1|CM2:?|SRC:M|MSC:6|DCT:32|SLP:030"},
      {"sr5004", "sr.not_on_profile", "DCT:22|SRC:A|MVL=1"},
      {"sr8500", "sr.not_on_profile", "PWR:3|VOL:3|VOL:4|MVL:3|SLP:0030|SRC:J|MPW=2"},
      {"sr9600", "sr.not_on_profile", "PWR:3|CM2:1|VOL:0-153"},
      {"sr9600", "sr.bad_value", "SLP:091"},
  };
  for (const auto& row : rows) {
    Amp amp({{"profile", row.profile}});
    const Values before = amp.rig.properties();
    for (const std::string_view body : split(row.bodies, '|')) {
      EXPECT_EQ(amp.ask(concat('@', body, '\r')), "@\x15\r") << body;
      EXPECT_EQ(amp.findings(), row.finding) << body;
    }
    EXPECT_TRUE(before.differences(amp.rig.properties()).empty());
  }
}

TEST(SrCommands, EachProfileTakesExactlyItsSourcesAndModes) {
  const std::string_view rows[][3] = {
      {"sr7002", "@SRC:", "12359ACEFGHJ"},   {"sr8002", "@SRC:", "12359ACEFGHJ"},
      {"sr8500", "@SRC:", "12359ACDEFGH"},   {"sr5004", "@SRC:", "123459CFGHJKMN"},
      {"sr9600", "@MSC=", "1234569ACDEFGH"}, {"sr7002", "@SUR:0", "012357ADEFGHIJKLMOPTU"},
  };
  for (const auto& row : rows) {
    Amp amp({{"profile", std::string(row[0])}});
    std::string taken;
    for (const char code : std::string_view("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")) {
      if (amp.ask(concat(row[1], code, '\r')) != "@\x15\r") taken += code;
    }
    EXPECT_EQ(taken, row[2]);
  }
}

TEST(SrProperties, AChangeIsPushedOnlyInItsOwnLayer) {
  const struct {
    int layer;
    const char* changes;  // "property,value,frame|..."
  } rows[] = {
      {1,
       "power,off,PWR:1|volume,-inf,VOL:-ZZ|mute,on,AMT:2|video_mute,on,VMT:2|osd,off,OSD:1|"
       "multichannel_input,on,71C:2|key_lock,on,FKL:2|bass,-3,TOB:-03|treble,6,TOT:+06|"
       "source,tv,SRC:11|source,cd,SRC:2C|source,tuner,SRC:2G|speakers_b,on,SPK:22|"
       "hdmi_output,2,HDM:2|hdmi_audio,2,HAM:2|deinterlacer,on,IPC:2|auto_lip_sync,on,ALS:2|"
       "component_2,2,CM2:2|display,3,DIP:3|trigger_2,on,DCT:12|test_tone_mode,manual,TTO:111|"
       "input_state,unknown,IST:0|interface_version,12,RSV:12|zone_a_power,on,MPW:2|"
       "zone_b_mute,on,MAM=2|zone_a_speaker_mute,on,MSM:2|zone_b_volume,-90,MVL=-90|"
       "zone_a_speaker_volume,0,MSV: 00|zone_b_source,cd,MSC=0C"},
      {2,
       "sleep,30,SLP:030|surround_mode,stereo,SUR:1|thx,games,THX:c|dolby_headphone,dh2,DHM:2|"
       "tuner_preset,9,TPR:09|tuner_mode,mono,TMD:1|preset_info,on,TPI:2|"
       "zone_a_speaker_power,on,MSP:2|zone_b_osd,on,MOS=2|zone_a_level_mode,fixed,MVS:2|"
       "zone_a_speaker_level_mode,fixed,MSS:2|zone_b_channel_mode,mono,MST=2|"
       "zone_a_sleep,1,MSL:001"},
      {3,
       "attenuator,not_applicable,ATT:0|re_eq,on,REQ:2|input_mode,hdmi,INP:4|equalizer,flat,EQM:4|"
       "night_mode,auto,NGT:3|m_dax,low,MDA:2|signal_path,analogue,ISG:1|"
       "fm_frequency,98100,TFQ:09810"},
      {4,
       "menu,on,MNU:2|bilingual,both,BIL:3|lip_sync,50,LIP:050|signal_format,truehd,SIG:H|"
       "signal_format,code_k,SIG:K|sample_rate,44.1,SFQ:2|sample_rate,analogue,SFQ:F|"
       "channels,5.1,CHS:F7|channels,0xB6,CHS:B6|station_name,Jazz,CHN:Jazz      |"
       "artist,Nina,ARN:Nina            |title,Sinnerman,SON:Sinnerman       |"
       "category,Soul,CTN:Soul    "},
  };
  for (const auto& row : rows) {
    const std::int64_t weight = 1 << (row.layer - 1);
    for (const std::string_view change : split(row.changes, '|')) {
      const auto parts = split(change, ',');
      const NamedValues properties{{std::string(parts[0]), std::string(parts[1])}};
      EXPECT_EQ(Amp({{"profile", "sr8002"}, {"feedback", weight}}).set(properties),
                concat('@', parts[2], '\r'));
      EXPECT_EQ(Amp({{"profile", "sr8002"}, {"feedback", 15 - weight}}).set(properties), "")
          << change;
    }
  }
}

TEST(SrProperties, AValueBeyondTheProfileIsBlamed) {
  const std::string rows[][3] = {
      {"sr7002", "volume", "-15.5"},     {"sr7002", "source", "blu_ray"},
      {"sr8500", "zone_a_source", "xm"}, {"sr9600", "sleep", "91"},
      {"sr9600", "zone_b_sleep", "91"},  {"sr7002", "zone_b_power", "on"},
      {"sr5004", "trigger_2", "on"},     {"sr8002", "trigger_3", "on"},
      {"sr9600", "component_2", "2"},
  };
  for (const auto& row : rows) {
    Amp amp({{"profile", row[0]}});
    const auto change = [&] { amp.set({{row[1], row[2]}}); };
    EXPECT_THAT(change, testing::Throws<Error>(testing::Property(&Error::field, row[1])));
  }
}

TEST(SrProperties, AFactoryFreshReceiverTakesEveryProfile) {
  Amp amp;
  for (const char* profile : {"sr8002", "sr5004", "sr8500", "sr7002", "sr9600"}) {
    EXPECT_NO_THROW(amp.set({{"profile", profile}}));
  }
  EXPECT_EQ(amp.ask("@VOL:?\r"), "@VOL:-400\r");
}

TEST(SrProperties, APictureThatTheNewProfileLacksFallsBackToDvd) {
  Amp amp({{"profile", "sr9600"}, {"source", "ld"}});
  EXPECT_EQ(amp.ask("@SRC:C\r"), "@SRC:6C\r");
  amp.set({{"profile", "sr7002"}});
  EXPECT_EQ(amp.ask("@SRC:?\r"), "@SRC:2C\r");
}

TEST(SrProperties, TextThatWouldBreakAFrameIsRefused) {
  for (const char* text : {"a\rb", "a@b", "Björk", "seventeen letters"}) {
    EXPECT_THROW(Amp().set({{"artist", text}}), Error) << text;
  }
}

TEST(SrProperties, ANotApplicableSwitchIgnoresCommands) {
  EXPECT_EQ(Amp({{"night_mode", "not_applicable"}}).ask("@NGT:2\r@NGT:0\r"), "@NGT:0\r@NGT:0\r");
}

TEST(SrProperties, AutoInputReportsWhereTheSignalIs) {
  EXPECT_EQ(Amp({{"feedback", "4"}}).set({{"signal_path", "hdmi"}}), "@INP:8\r@ISG:4\r");
}

}  // namespace
}  // namespace wirefarm::test
