#include "devices/sr/model.hpp"

#include "devices/core/named.hpp"
#include "devices/sr/decoder.hpp"
#include "devices/sr/presets.hpp"
#include "devices/sr/receiver.hpp"

namespace wirefarm::sr {
namespace {

using namespace std::chrono_literals;

Schema properties() {
  std::vector<ValueSpec> specs{
      choice_value("profile", "Which receiver this is: it decides sources, zones and formats",
                   "sr7002", names_in(profiles)),
      choice_value("standby_mode",
                   "In economy standby the receiver sends nothing until power is set from outside",
                   "normal", {"normal", "economy"}),
  };
  for (const Command& command : commands()) {
    for (ValueSpec spec : command.control.properties) {
      spec.summary += fmt::format(" ({})", command.name);
      specs.push_back(std::move(spec));
    }
  }
  return specs;
}

std::vector<OperationSpec> faults() {
  return {
      {"spurious_nak", "A correct command or request gets NAK and is not carried out"},
      {"ack_for_status", "ACK comes in place of the status; a command is still carried out"},
      {"push_before_answer",
       "The VOL status is pushed just before the answer, or PWR if the answer is VOL"},
      {"late_answer",
       "The answer comes at or past the limit of 500 ms",
       {duration_value("time", "How long the answer takes", answer_limit)}},
      {"crlf", "A frame ends in CR LF"},
      {"swap_sur_thx", "THX:? is answered under the name SUR, and SUR:? under THX"},
      {"deaf_after_wake",
       "After leaving standby, the receiver ignores every frame for a while",
       {duration_value("time", "How long it stays deaf", 2s)}},
  };
}

std::vector<FindingSpec> findings() {
  return {
      {"sr.sent_before_answer",
       "The host must wait for the answer, or for 500 ms, before it sends again (datasheet 3-3-2)"},
      {"sr.stray_bytes", "Every frame starts with '@' (datasheet 3-2-1)"},
      {"sr.unfinished_frame", "Every frame ends with CR (datasheet 3-2-1)"},
      {"sr.overlong_frame",
       fmt::format("No command is longer than {} bytes (our limit)", max_frame_size)},
      {"sr.malformed_frame", "A frame holds three characters, then one of : = * #, then a value"},
      {"sr.unknown_command", "The name must be in the command list, in upper case"},
      {"sr.bad_value", "The value must be one that the command takes, in its exact width and case"},
      {"sr.not_on_profile", "The command and its value must exist on this model of receiver"},
  };
}

std::unique_ptr<Device> create(Context& context) { return std::make_unique<Receiver>(context); }

void validate(const Values& values) {
  for (const Command& command : commands()) {
    if (command.control.validate) command.control.validate(values);
  }
}

}  // namespace

Model model() {
  return {.name = "sr",
          .summary = "Marantz SR series AV receiver, controlled over RS-232",
          .ports = {{"serial", "The RS-232 host port, 9600 8N1", true}},
          .properties = properties(),
          .memories = {preset_memory()},
          .faults = faults(),
          .findings = findings(),
          .commands = frame_names(),
          .fields = field_names(),
          .create = create,
          .validate = validate};
}

}  // namespace wirefarm::sr
