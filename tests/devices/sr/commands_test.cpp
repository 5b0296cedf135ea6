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
    {"MVL:0-905>MVL:-90|MVL:2>MVL:-ZZ|MVL:0+05>MVL: 00|MVL:4>MVL:-05", "zone_a_volume=-5",
     "sr9600"},
    {"MSV:3>MSV:-35", "zone_a_speaker_volume=-35"},
    {"MSC:1>MSC:11|MSC:C>MSC:1C|SRC:?>SRC:22", "zone_a_source=cd"},
    {"MVS:2>MVS:2|MSS:2>MSS:2|MST:0>MST:2|MSL:0030>MSL:030", "zone_a_channel_mode=mono"},
    {"MTF:009810>MTF:09810|MTP:005>MTP:05|MTM:1>MTM:1|TFQ:?>TFQ:09810", "tuner_preset=5"},
    {"MPW=2>MPW=2|MAM=2>MAM=2|MSM=2>MSM=2|MSP=2>MSP=2|MOS=?>MOS=1|MPW:?>MPW:1", "zone_b_mute=true",
     "sr8002"},
    {"MVL=1>MVL=-39|MSC=1>MSC=01|MVS=2>MVS=2|MOS=2>MOS=2|MSL=045>MSL=45|MTF=1>MTF=08760|"
     "MTP=1>MTP=02|MTM=0>MTM=1",
     "zone_b_source=tv", "sr9600"},
    {"MSV=0-10>MSV=-10|MSS=2>MSS=2|MST=2>MST=2", "zone_b_speaker_volume=-10", "sr8002"},
    {"MPW=2>MPW=2|MAM=0>MAM=2|MSC=M>MSC=0M|MSL=0100>MSL=100", "zone_b_source=blu_ray", "sr5004"},
    {"SSC:M>SSC:MM|SSC:F>SSC:MG|MSC:?>MSC:22|SRC:H>SRC:2H", "zone_a_speaker_source=am", "sr5004"},
    {"DCI:?>DCI:                |MCI:?>MCI:                |MCI=?>MCI=                ",
     "cursor_text=", "sr8002"},

    // Inputs.
    {"71C:2>71C:2|SRC:?>SRC:2N|INP:?>INP:0|SRC:1>SRC:1N|MSC:?>MSC:22|71C:1>71C:1|SRC:?>SRC:11",
     "source=tv"},
    {"INP:?>INP:4|INP:1>INP:1|INP:0>INP:4|71C:2>71C:2|INP:?>INP:4", "input_mode=auto", "sr8500"},
    {"INP:2>INP:2|INP:F>INP:6", "input_mode=auto", "sr9600"},
    {"HFS:1>SRC:11|HFS:0>SRC:22|HFS:4>SRC:55|HFS:0>SRC:11|SRC:C>SRC:1C|HFS:0>SRC:11|HFS:3>SRC:33",
     "source=vcr1"},

    // Sound and display.
    {"DIP:4>DIP:4|DIP:0>DIP:1|MNU:4>MNU:1|CSL:0>CSL:2", "channel_select=true", "sr5004"},
    {"SUR:04>SUR:4|SUR:0C>SUR:C|SUR:0N>SUR:I|SUR:0N>SUR:J|SUR:0N>SUR:K|SUR:0N>SUR:I",
     "surround_mode=csii_cinema"},
    {"SUR:2>SUR:h|SUR:2>SUR:Z|SUR:0h>SUR:h", "surround_mode=multichannel_music", "sr5004"},
    {"SUR:0A>SUR:A|SUR:1>SUR:B|SUR:1>SUR:E|THX:2>THX:2|THX:0>THX:0", "thx=off", "sr8500"},
    {"THX:3>THX:A|THX:4>THX:Z|DHM:9>DHM:9", "thx=ultra2", "sr9600"},
    {"EQM:8>EQM:5|EQM:7>EQM:0|EQM:6>EQM:1|EQM:7>EQM:3|EQM:6>EQM:0|MDA:0>MDA:2", "equalizer=off"},
    {"ADV:4>ADV:4|ADE:2>ADE:2|ADA:3>ADA:3|SPM:2>SPM:2", "dynamic_eq_offset=10", "sr5004"},
    {"CHL:?>CHL:2 00|CHL:0B-10>CHL:B-10|CHL:14>CHL:4+01|CHL:2B>CHL:B-10|CHL:?>CHL:B-10",
     "level_centre=1", "sr8500"},

    // RDS and HD Radio.
    {"RDS:3>\x06|RDS:4>\x06|TDP:5>TDP:5|TDP:0>TDP:1|TDP:2>TDP:2", "tuner_display=text_1"},
    {"PTY:?>PTY:1000|PTY:0255>PTY:1255|PTY:2>PTY:2255|PTY:4>PTY:2254|PTY:1>PTY:1254", "pty=254"},
    {"TDP:?>TDP:1|PTY:?>PTY:1000|TMC:?>TMC:01|MMC:?>MMC:01|MOS:?>MOS:1", "pty=0", "sr5004"},
    {"TFQ:5>TFQ:08800|MTF=6>MTF=10800|TMD:3>TMD:3|MTM:?>MTM:3|TMC:008>TMC:08|MMC=002>MMC=02",
     "multicast=2", "sr8002"},
    {"CHN*?>CHN*          |CTN*?>CTN*        |ARN*?>ARN*                |"
     "SON*?>SON*                |SST*?>SST*1",
     "hd_signal=strong", "sr8002"},

    // Satellite radio.
    {"SRC:J>SRC:2J|TFQ:000007>TFQ:00007|TFQ:1>TFQ:00008|TFQ:3>TFQ:00008|TMD:?>TMD:0|SST:?>SST:2|"
     "MTF:?>MTF:08750|TFQ:009810>TFQ:09810|SRC:?>SRC:2G|SST:?>SST:0",
     "xm_channel=8"},
    {"TFQ:000007>TFQ:08750|CAT:1>CAT:100|TFQ:?>TFQ:08750", "xm_channel=1"},
    {"SRC:J>SRC:2J|CAT:0>CAT:200|CAT:4>CAT:232|CAT:3>CAT:200|CAT:3>CAT:201|CAT:1>CAT:201",
     "xm_channel=2"},
    {"SRC:K>SRC:2K|TFQ:000120>TFQ:00120|MEM:0>\x06|TFQ:1>TFQ:00121|SRC:J>SRC:2J|TFQ:?>TFQ:00001|"
     "TPR:001>TPR:01|SRC:?>SRC:2K",
     "sirius_channel=120", "sr5004"},
    {"MSC=K>MSC=0K|MTF=000033>MTF=00033|MTF=009810>MTF=00033", "zone_b_source=sirius", "sr5004"},
    {"CHN#?>CHN#          |CTN#?>CTN#        |ARN#?>ARN#                |"
     "SON#?>SON#                |SS1#?>SS1#1|SS1*?>SS1#1|SS2#?>SS2#1",
     "sirius_title=", "sr5004"},

    // The second tuner.
    {"SRC:J>SRC:2K|TFQ*001000>TFQ*01000|SRC:?>SRC:2L|TMD*?>TMD*0|TFQ:?>TFQ:08750|MSC=I>MSC=0K|"
     "SRC:?>SRC:2K|MSC=B>MSC=0C",
     "am_2_frequency=1000", "sr9600"},
    {"TFQ*3>TFQ*08800|MEM*0>\x06|MTF*1>MTF*08810|TPR:001>TPR:01|MTF#?>MTF#08810|TPR*001>TPR*01|"
     "TFQ*?>TFQ*08800|CLR*0>\x06|MTF#1>MTF#08810|MTP*001>MTP*01",
     "fm_2_frequency=88100", "sr9600"},
    {"MTP#1>MTP#02|MTM*1>MTM*1|MTM#?>MTM#1|TMD:?>TMD:2", "tuner_2_preset=2", "sr9600"},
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
      EXPECT_EQ(amp.ask(fmt::format("@{}\r", sides[0])), fmt::format("@{}\r", sides[1]));
    }
    const auto expected = split(dialogue.afterwards, '=');
    EXPECT_EQ(amp.get(expected[0]), expected[1]);
    EXPECT_EQ(amp.findings(), "");
  }
}

TEST(SrCommands, TheDecoderUsesOnlyDeclaredNames) {
  const auto expect_declared = [](Direction direction, std::string_view body) {
    const Decoded decoded = sr::decode(direction, as_bytes(fmt::format("@{}\r", body)));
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
    EXPECT_TRUE(spoken.contains(fmt::format("{}{}", command.name, command.separator)))
        << command.name;
  }
}

TEST(SrCommands, IncorrectFramesGetNakAndAFindingAndChangeNothing) {
  const struct {
    const char* profile;
    const char* finding;
    const char* bodies;
  } rows[] = {
      {"sr7002", "sr.malformed_frame", "|PWR|PWR:|PWR?|PW:1|POWER:1|PWR 1|\x06"},
      {"sr7002", "sr.unknown_command", "XYZ:1|pwr:?|PWR=?|PWR*1|HAL:1|SSC=1|SSU:1"},
      {"sr7002", "sr.bad_value",
       "PWR:4|PWR:22|PWR:? |AST:f|AST:10|VOL:0|VOL:-20|VOL:0-2|VOL:020|VOL:0-2000|VOL:0+ZZ|"
       "VOL:0x20|VOL:0-20x|VOL:5|TOB:0+07|TOB:006|SRC:c|SRC:22|SRC:7|INP:6|HAM:0|DIP:6|SLP:2|"
       "SLP:0121|CUR:?|CUR:5|DCT:13|DCT:52|SUR:09|SUR:T|THX:A|EQM:2|MDA:4|LIP:0015|LIP:0210|TTO:5|"
       "IST:1|CHN:A|TFQ:008740|TFQ:001720|TFQ:009815|TFQ:09810|TPR:000|TPR:051|MEM:?|CLR:1|MVS:0"},
      {"sr7002", "sr.bad_value", "HFS:?|HFS:5|RDS:0|PTY:0256|CAT:001|CAT:5|TFQ:000512"},
      {"sr8002", "sr.bad_value", "TMC:009|TMC:1|SST*1"},
      {"sr8500", "sr.bad_value", "CHL:05+01|CHL:02+11|CHL:15|CHL:1"},
      {"sr7002", "sr.not_on_profile",
       "MPW=?|MTF=1|CM2:?|SRC:M|MSC:6|DCT:32|SLP:030|THX:4|TFQ:5|TMD:3|CHN*?|TFQ*?|ADV:1|CHL:?"},
      {"sr8002", "sr.not_on_profile", "MOS=2|SSC:1|MNU:4|DHM:4|SS1#?"},
      {"sr5004", "sr.not_on_profile",
       "DCT:22|SRC:A|MVL=1|MSC=G|MTF=3|MTM=?|THX:?|HDM:1|HFS:0|CSL:1|TDP:1|PTY:0001|MOS:2"},
      {"sr8500", "sr.not_on_profile",
       "PWR:3|VOL:3|VOL:4|MVL:3|SLP:0030|SRC:J|MPW=2|DCT:32|THX:5|INP:F|SUR:0U|TFQ:000007|CAT:?"},
      {"sr9600", "sr.not_on_profile", "PWR:3|CM2:1|VOL:0-153|SUR:1|EQM:?|MSV:1|MST=?|CHN:?"},
      {"sr9600", "sr.bad_value", "SLP:091|TFQ*5|TMD*3|TFQ*000007"},
  };
  for (const auto& row : rows) {
    Amp amp({{"profile", row.profile}});
    const Values before = amp.rig.properties();
    for (const std::string_view body : split(row.bodies, '|')) {
      EXPECT_EQ(amp.ask(fmt::format("@{}\r", body)), "@\x15\r") << body;
      EXPECT_EQ(amp.findings(), row.finding) << body;
    }
    EXPECT_TRUE(before.differences(amp.rig.properties()).empty());
  }
}

TEST(SrCommands, EachProfileTakesExactlyItsSourcesAndModes) {
  const std::string_view rows[][3] = {
      {"sr7002", "@SRC:", "12359ACEFGHJ"},
      {"sr8002", "@SRC:", "12359ACEFGHJ"},
      {"sr8500", "@SRC:", "12359ACDEFGH"},
      {"sr5004", "@SRC:", "123459CFGHJKMN"},
      {"sr9600", "@MSC=", "1234569ABCDEFGHIJKL"},
      {"sr7002", "@SUR:0", "012345678ACDEFGHIJKLMNOPTU"},
      {"sr9600", "@SRC:", "1234569ACDEFGHJKL"},
      {"sr5004", "@MSC=", "123459CKMN"},
  };
  for (const auto& row : rows) {
    Amp amp({{"profile", std::string(row[0])}});
    std::string taken;
    for (const char code : std::string_view("0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZ")) {
      if (amp.ask(fmt::format("{}{}\r", row[1], code)) != "@\x15\r") taken += code;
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
       "key_lock,on,FKL:2|bass,-3,TOB:-03|treble,6,TOT:+06|"
       "source,tv,SRC:11|source,cd,SRC:2C|source,tuner,SRC:2G|speakers_b,on,SPK:22|"
       "hdmi_output,2,HDM:2|hdmi_audio,2,HAM:2|deinterlacer,on,IPC:2|auto_lip_sync,on,ALS:2|"
       "component_2,2,CM2:2|display,3,DIP:3|trigger_2,on,DCT:12|test_tone_mode,manual,TTO:111|"
       "input_state,unknown,IST:0|interface_version,12,RSV:12|zone_a_power,on,MPW:2|"
       "zone_b_mute,on,MAM=2|zone_a_speaker_mute,on,MSM:2|zone_b_volume,-90,MVL=-90|"
       "zone_a_speaker_volume,0,MSV: 00|zone_b_source,cd,MSC=0C|"
       "category_number,7,CAT:107|hd_signal,weak,SST*3"},
      {2,
       "sleep,30,SLP:030|surround_mode,stereo,SUR:1|thx,games,THX:c|dolby_headphone,dh2,DHM:2|"
       "tuner_preset,9,TPR:09|tuner_mode,mono,TMD:1|preset_info,on,TPI:2|"
       "zone_a_speaker_power,on,MSP:2|zone_b_osd,on,MOS=2|zone_a_level_mode,fixed,MVS:2|"
       "zone_a_speaker_level_mode,fixed,MSS:2|zone_b_channel_mode,mono,MST=2|"
       "zone_a_channel_mode,not_applicable,MST:0|"
       "zone_a_sleep,1,MSL:001|surround_mode,truehd,SUR:c|thx,dts_es,THX:E"},
      {3,
       "attenuator,not_applicable,ATT:0|re_eq,on,REQ:2|input_mode,hdmi,INP:4|equalizer,flat,EQM:4|"
       "night_mode,auto,NGT:3|m_dax,low,MDA:2|signal_path,analogue,ISG:1|"
       "fm_frequency,98100,TFQ:09810|multicast,3,TMC:03|tuner_display,signal,TDP:4|pty,9,PTY:1009"},
      {4,
       "menu,on,MNU:2|bilingual,both,BIL:3|lip_sync,50,LIP:050|signal_format,truehd,SIG:H|"
       "signal_format,code_k,SIG:K|sample_rate,44.1,SFQ:2|sample_rate,analogue,SFQ:F|"
       "channels,5.1,CHS:F7|channels,0xB6,CHS:B6|station_name,Jazz,CHN:Jazz      |"
       "artist,Nina,ARN:Nina            |title,Sinnerman,SON:Sinnerman       |"
       "category,Soul,CTN:Soul    |hd_category,News,CTN*News    |sirius_category,Talk,CTN#Talk    |"
       "channel_select,on,CSL:2"},
  };
  for (const auto& row : rows) {
    const std::int64_t weight = 1 << (row.layer - 1);
    for (const std::string_view change : split(row.changes, '|')) {
      const auto parts = split(change, ',');
      const NamedValues properties{{std::string(parts[0]), std::string(parts[1])}};
      EXPECT_EQ(Amp({{"profile", "sr8002"}, {"feedback", weight}}).set(properties),
                fmt::format("@{}\r", parts[2]));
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
      {"sr9600", "component_2", "2"},    {"sr7002", "tuner_2_preset", "2"},
      {"sr5004", "zone_b_source", "fm"}, {"sr8002", "level_left", "1"},
  };
  for (const auto& row : rows) {
    Amp amp({{"profile", row[0]}});
    const auto change = [&] { amp.set({{row[1], row[2]}}); };
    EXPECT_THAT(change, testing::Throws<Error>(testing::Property(&Error::field, row[1])));
  }
}

TEST(SrProperties, SomeThatTheProfileHasNoCommandForAreKeptButNeverPushed) {
  Amp amp({{"profile", "sr5004"}, {"feedback", "15"}});
  EXPECT_EQ(amp.set({{"thx", "games"}, {"hdmi_output", "2"}}), "");
  EXPECT_EQ(amp.get("thx"), "games");
}

TEST(SrProperties, TheMultichannelInputShowsInThreeStatuses) {
  EXPECT_EQ(Amp({{"feedback", "5"}}).set({{"multichannel_input", true}}),
            "@SRC:2N\r@INP:0\r@71C:2\r");
}

TEST(SrProperties, AChannelLevelIsPushedWithItsChannel) {
  Amp amp({{"profile", "sr8500"}, {"feedback", "8"}});
  EXPECT_EQ(amp.set({{"level_back_right", "-4"}}), "@CHL:A-04\r");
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
