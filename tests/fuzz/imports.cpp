// Whatever the importer takes must give a fleet file that can be read, with sound models.
#include "server/files/document.hpp"
#include "server/import/import.hpp"
#include "server/models/read_model.hpp"
#include "server/recording/recording.hpp"
#include "tests/fuzz/targets.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm::fuzz {
namespace {

void import_and_read(std::string_view text, const ReplayOptions& options) {
  std::string file;
  try {
    file = import_text("input", text, "", options).fleet_file;
  } catch (const Error&) {
    return;
  }
  v1::Fleet fleet;
  const Document document("output", file, fleet);
  for (const v1::ModelDefinition& model : fleet.models()) read_model(model);
}

}  // namespace

// The input is tried as a file, and as the entries of one, which reach the guesses far sooner.
void recording_target(ByteView bytes) {
  import_and_read(as_text(bytes), {.checksum = "none"});
  FuzzedDataProvider input(bytes.data(), bytes.size());
  const ReplayOptions options{
      .line = input.PickValueInArray({"", "300 8N1"}),
      .framing = input.PickValueInArray({"", "", "{end: a}", "{size: 3}", "{length: {}}"}),
      .checksum = input.PickValueInArray({"", "", "none", "xor8"}),
      .echo = input.PickValueInArray({"", "", "1:2", "number:1"})};
  std::string text;
  for (Time time{}; input.remaining_bytes() > 0;) {
    time += std::chrono::microseconds(1 << input.ConsumeIntegralInRange(0, 24));
    const auto direction = input.ConsumeBool() ? Direction::to_device : Direction::from_device;
    text += recording::json_line(time, direction, as_bytes(input.ConsumeRandomLengthString(40)));
  }
  import_and_read(text, options);
}

void pyvisa_target(ByteView input) {
  // A resource's filename would have it read the host's files.
  if (as_text(input).find("filename") == std::string_view::npos)
    import_and_read(as_text(input), {});
}

}  // namespace wirefarm::fuzz
