#include <filesystem>
#include <iostream>

#include "server/cli/output.hpp"
#include "server/cli/warnings.hpp"
#include "server/import/import.hpp"

namespace wirefarm::cli {
namespace {

int import_models(const Invocation& invocation) {
  const std::string path = invocation.get("FILE");
  const std::string output = invocation.get("--output", "-");
  if (std::error_code ignored; std::filesystem::equivalent(path, output, ignored))
    throw UsageError("the output would replace the file that is imported");
  const Imported imported = import_file(path, invocation.get("--name"),
                                        {.line = invocation.get("--line"),
                                         .framing = invocation.get("--framing"),
                                         .reply_framing = invocation.get("--reply-framing"),
                                         .checksum = invocation.get("--checksum"),
                                         .echo = invocation.get("--echo"),
                                         .swaps = invocation.has("--swap")});
  for (const std::string& guess : imported.guesses) std::cerr << "guessed: " << guess << '\n';
  warn(invocation, std::vector<Error>(imported.notes.begin(), imported.notes.end()));
  write_file(output, imported.fleet_file);
  return 0;
}

}  // namespace

std::vector<Command> import_commands() {
  return {{"import",
           "Turn a recording or a pyvisa-sim file into a fleet file with models",
           {required("FILE", "The file, or - for standard input"),
            option("--name", "NAME", "The name of the only model, or the prefix of several"),
            option("-o,--output", "FILE", "Write to this file instead of standard output"),
            option("--line", "SETTINGS", "A recording's serial line, such as '9600 8N1'"),
            option("--framing", "YAML", "Its framing as a model has it, such as '{size: 8}'"),
            option("--reply-framing", "YAML", "That of its replies, if it differs"),
            option("--checksum", "NAME", "Its checksum, or none"),
            option("--echo", "FIELD", "Its transaction number: OFFSET:SIZE, number:N or none"),
            flag("--swap", "Its directions are the wrong way round"), strict_flag()},
           {"import meter.jsonl --name meter --line '19200 8E1' -o fleet.yaml",
            "import bench.yaml --name bench -o models.yaml"},
           import_models}};
}

}  // namespace wirefarm::cli
