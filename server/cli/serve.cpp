#include <csignal>
#include <iostream>
#include <random>

#include "devices/core/text.hpp"
#include "server/base/version.hpp"
#include "server/cli/output.hpp"
#include "server/cli/pty_options.hpp"
#include "server/cli/reloader.hpp"
#include "server/cli/token.hpp"
#include "server/cli/warnings.hpp"
#include "server/control/describe.hpp"
#include "server/control/spelling.hpp"
#include "server/files/document.hpp"
#include "server/fleet/lifecycle.hpp"
#include "server/fleet/read_fleet.hpp"
#include "server/messages/values.hpp"
#include "server/rpc/rpc_server.hpp"
#include "server/scenario/run.hpp"
#include "server/transport/descriptor.hpp"
#include "web/http_server.hpp"

namespace wirefarm::cli {
namespace {

namespace fs = std::filesystem;

std::uint64_t parse_seed(const std::string& text) {
  if (text == "random") return std::random_device()();
  v1::Fleet fleet;
  set_field(fleet, "seed", text);
  return fleet.seed();
}

FarmOptions farm_options(const Invocation& invocation) {
  FarmOptions options;
  // The image sets a state directory in its environment, and --ephemeral has to win over that.
  const char* inherited = std::getenv("WIREFARM_STATE");
  if (!invocation.has("--ephemeral")) {
    options.state_directory = invocation.get("--state", ".wirefarm");
    options.pty_directory = *options.state_directory / "pty";
  } else if (invocation.has("--state") &&
             (inherited == nullptr || invocation.get("--state") != inherited)) {
    throw UsageError("--state and --ephemeral exclude each other");
  }
  if (invocation.has("--pty-dir")) options.pty_directory = invocation.get("--pty-dir");
  options.pty_access = pty_access(invocation);
  if (invocation.has("--full-sync")) options.sync = storage::Sync::full;
  if (const auto mebibytes = invocation.number("--journal-size")) {
    if (*mebibytes == 0) throw UsageError("--journal-size is 1 MiB at least");
    options.journal_size = std::size_t{*mebibytes} << 20;
  }
  options.seed = invocation.parsed("--seed", parse_seed);
  options.shard = invocation.parsed("--shard", Shard::parse).value_or(Shard());
  for (const std::string& pattern : invocation.list("--allow-upstream")) {
    try {
      options.allowed_upstreams.emplace_back(pattern);
    } catch (const Error& error) {
      throw UsageError(fmt::format("--allow-upstream: {}", error.what()));
    }
  }
  return options;
}

// A token that the user gave is never printed.
std::string read_token(const Invocation& invocation) {
  std::string token = given_token(invocation.get("--token-file"));
  if (token.empty() && invocation.has("--auto-token") && !invocation.has("--insecure")) {
    token = kept_token(invocation.get("--auto-token"));
    print_line(fmt::format("No token was given, so clients need WIREFARM_TOKEN={}", token));
  }
  return token;
}

SocketAddress front_address(const Invocation& invocation, const std::string& key,
                            std::uint16_t usual_port, const std::string& token) {
  const SocketAddress address = invocation.parsed(key, parse_socket_address)
                                    .value_or(SocketAddress::from_ipv4({127, 0, 0, 1}, usual_port));
  if (is_loopback(address) || !token.empty() || invocation.has("--insecure")) return address;
  throw UsageError(
      fmt::format("{} {} lets other machines control the farm. Give a token with --token-file or "
                  "WIREFARM_TOKEN, or pass --insecure",
                  key, to_string(address)));
}

RpcOptions rpc_options(const Invocation& invocation) {
  RpcOptions options{.token = read_token(invocation)};
  options.address = front_address(invocation, "--grpc", 50051, options.token);
  if (invocation.has("--tls-cert") != invocation.has("--tls-key"))
    throw UsageError("--tls-cert and --tls-key go together");
  if (invocation.has("--tls-cert")) {
    options.certificate = read_file(invocation.get("--tls-cert"));
    options.private_key = read_file(invocation.get("--tls-key"));
    if (options.certificate.empty()) throw Error(invocation.get("--tls-cert") + " is empty");
  }
  return options;
}

std::optional<web::HttpOptions> http_options(const Invocation& invocation,
                                             const std::string& token) {
  if (invocation.get("--http") == "off") return std::nullopt;
  return web::HttpOptions{
      .address = front_address(invocation, "--http", 8080, token),
      .any_port_will_do = !invocation.has("--http"),
      .guard = {token, invocation.parsed("--http-hosts", web::parse_hosts).value_or(web::Hosts()),
                invocation.parsed("--http-origins", web::parse_origins).value_or(web::Origins())}};
}

std::vector<const Wire*> endpoints_of(const Farm& farm) {
  std::vector<const Wire*> endpoints;
  for (const auto& [name, unit] : farm.units()) {
    for (const auto& wire : unit->wires()) {
      if (is_endpoint(*wire)) endpoints.push_back(wire.get());
    }
  }
  return endpoints;
}

std::string json_string(const std::string& text) {
  const auto is_plain = [](char letter) {
    return letter >= ' ' && letter <= '~' && letter != '"' && letter != '\\';
  };
  if (std::ranges::all_of(text, is_plain)) return fmt::format("\"{}\"", text);
  return to_json(to_proto(Value(text)), JsonStyle::one_line);
}

// By hand, because protobuf's printer takes most of a second for ten thousand endpoints.
std::string ready_json(Farm& farm, const Labels& fronts) {
  std::string json = "{";
  for (const auto& [name, address] : fronts)
    json += fmt::format("\"{}\": {}, ", name, json_string(address));
  json += fmt::format("\"seed\": {}, \"endpoints\": [", farm.services().seed);
  for (const Wire* wire : endpoints_of(farm)) {
    if (!wire->problem().empty()) continue;
    const Place& place = *wire->place();
    json += fmt::format("{}\n  {{\"owner\": {}, \"port\": {}, \"url\": {}, \"id\": {}}}",
                        json.ends_with('[') ? "" : ",", json_string(place.owner->name),
                        json_string(place.port), json_string(wire->transport().url()),
                        json_string(place.endpoint));
  }
  return json + "\n]}\n";
}

void print_banner(Farm& farm, const FarmOptions& options, const Labels& fronts) {
  // More would fill a pipe that nobody reads, and the server would wait on it.
  constexpr std::size_t most_shown = 100;
  const std::vector<const Wire*> endpoints = endpoints_of(farm);
  Table table({"OWNER", "MODEL", "PORT", "ENDPOINT"});
  for (const Wire* wire : std::span(endpoints).first(std::min(endpoints.size(), most_shown))) {
    const Place& place = *wire->place();
    table.add({place.owner->name, place.owner->model, place.port, wire->transport().url(),
               wire->problem()});
  }
  if (!endpoints.empty()) table.print();
  if (endpoints.size() > most_shown)
    print_line(fmt::format("and {} more: see `wirefarm ls`", endpoints.size() - most_shown));

  Table facts;
  facts.add({});
  if (fronts.contains("http"))
    facts.add({"Dashboard", fmt::format("http://{}/", fronts.at("http"))});
  facts.add({"gRPC", fronts.at("grpc")});
  facts.add({"State", options.state_directory ? fs::absolute(*options.state_directory).string()
                                              : "ephemeral"});
  facts.add({"Seed", fmt::format("{}", farm.services().seed)});
  facts.print();
  print_line(fmt::format("wirefarm {} is ready with {}", version(),
                         counted(farm.select({}, Farm::Kind::device).size(), "device")));
  std::cout.flush();
}

// Removed at the end, so that its presence means a server that is up. One left by a killed server
// goes as soon as this one holds the state directory.
class ReadyFile {
 public:
  explicit ReadyFile(std::string path) : path_(std::move(path)) { remove(); }
  ReadyFile(const ReadyFile&) = delete;
  ~ReadyFile() { remove(); }

  void write(const std::string& content) const { write_file(path_, content); }

 private:
  void remove() const {
    std::error_code error;
    if (path_ != "-" && fs::is_regular_file(fs::symlink_status(path_, error)))
      fs::remove(path_, error);
  }

  std::string path_;
};

CheckedFleet check_file(const Invocation& invocation, const Document& document,
                        const v1::Fleet& fleet) {
  CheckedFleet checked = document.check([&] {
    ChangeRequest request = read_fleet(Catalogue::built_in(), fleet, Origin::file);
    request.strict = invocation.has("--strict");
    check_listing(request.catalogue.value());
    return check_fleet(std::move(request));
  });
  std::vector<Error> warnings = document.warnings();
  for (const Error& warning : check_spelling(nullptr, checked.request, false))
    warnings.push_back(document.locate(warning));
  warn(invocation, warnings);
  return checked;
}

int serve(const Invocation& invocation) {
  const FarmOptions options = farm_options(invocation);
  const RpcOptions rpc = rpc_options(invocation);
  const auto http = http_options(invocation, rpc.token);
  const double rate = invocation.parsed("--clock", parse_clock).value_or(1);
  v1::Fleet fleet;
  const std::string path = invocation.get("FLEET");
  const bool watches = invocation.has("--watch");
  if (watches && path.empty()) throw UsageError("--watch needs a fleet file");
  FileWatcher files;
  const Document document = watches ? read_watched(path, fleet, files)
                                    : Document(path, path.empty() ? "{}" : read_file(path), fleet);
  CheckedFleet checked = check_file(invocation, document, fleet);

  // A client that has gone, or a file size limit, must be an error and not the end of the server.
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  raise_descriptor_limit();
  Loop loop;
  loop.set_clock_rate(rate);
  Farm farm(loop, options);
  const ReadyFile ready_file(invocation.get("--ready-file"));
  Control control(farm);
  add_scenario_calls(control);
  // The API takes its port first, so that the kernel does not pick it for a device. Its calls wait
  // for the loop.
  RpcServer rpc_server(loop, control, farm.store(), rpc);
  std::optional<web::HttpServer> http_server;
  if (http) http_server.emplace(farm, control, *http);
  loop.on_stop_signal([&] { loop.stop(); });
  document.check([&] { start_farm(farm, std::move(checked)); });

  Labels fronts{{"grpc", to_string(rpc_server.address())}};
  if (http_server) fronts["http"] = to_string(http_server->address());
  print_banner(farm, options, fronts);
  if (invocation.has("--ready-file")) ready_file.write(ready_json(farm, fronts));
  std::optional<Reloader> reloader;
  if (watches) reloader.emplace(farm, path, std::move(files), invocation.has("--strict"));
  loop.run();
  return 0;
}

int check(const Invocation& invocation) {
  v1::Fleet fleet;
  const Document document =
      Document::of_part(invocation.get("FLEET"), fleet, Document::Part::named_model);
  const std::size_t units = check_file(invocation, document, fleet).request.put.size();
  if (print_if_json(invocation, fleet)) return 0;
  std::vector counts{counted(units - fleet.buses().size(), "device"),
                     counted(fleet.buses().size(), "bus"), counted(fleet.links().size(), "link"),
                     counted(fleet.faults().size(), "fault")};
  if (!fleet.models().empty()) counts.push_back(counted(fleet.models().size(), "model"));
  if (!fleet.rules().empty()) counts.push_back(counted(fleet.rules().size(), "rule"));
  print_line("ok: " + join(counts));
  return 0;
}

}  // namespace

std::vector<Command> serve_commands() {
  return {
      {"serve",
       "Run a farm",
       {option("FLEET", "", "The fleet file; without one the farm starts empty", "WIREFARM_FLEET"),
        flag("--watch", "Apply the fleet file whenever it, or a file that it names, is saved",
             "WIREFARM_WATCH"),
        option("--state", "DIR", "Where state is kept; default .wirefarm", "WIREFARM_STATE"),
        flag("--ephemeral", "Keep nothing", "WIREFARM_EPHEMERAL"),
        flag("--full-sync", "Make commits survive the host losing power", "WIREFARM_FULL_SYNC"),
        option("--grpc", "ADDR", "Where the API listens; default 127.0.0.1:50051", "WIREFARM_GRPC"),
        option("--http", "ADDR|off",
               "Where the dashboard, JSON API and metrics listen; default 127.0.0.1:8080",
               "WIREFARM_HTTP"),
        option("--http-hosts", "NAME,..", "Host names that HTTP answers to, besides localhost",
               "WIREFARM_HTTP_HOSTS"),
        option("--http-origins", "URL,..", "Where a proxy serves the dashboard to browsers",
               "WIREFARM_HTTP_ORIGINS"),
        option("--pty-dir", "DIR", "Where PTY symlinks go; default pty in the state directory",
               "WIREFARM_PTY_DIR"),
        pty_mode_option(),
        pty_group_option(),
        option("--ready-file", "FILE", "Write the addresses here as JSON, once all listen",
               "WIREFARM_READY_FILE"),
        option("--clock", "real|manual|RATE", "How simulated time runs; default real",
               "WIREFARM_CLOCK"),
        option("--seed", "N|random", "Seed random decisions, whatever the fleet says",
               "WIREFARM_SEED"),
        option("--journal-size", "MIB", "How much the journal keeps; default 16",
               "WIREFARM_JOURNAL_SIZE"),
        option("--shard", "K/N", "Run only the Kth of N shares of the fleet", "WIREFARM_SHARD"),
        repeated("--allow-upstream", "PATTERN",
                 "Let the API give proxies such upstreams, as in '/dev/ttyUSB*'"),
        option("--token-file", "FILE", "Require this token; default WIREFARM_TOKEN, if set",
               "WIREFARM_TOKEN_FILE"),
        option("--auto-token", "FILE", "Without a token, make one, keep it here and print it",
               "WIREFARM_AUTO_TOKEN"),
        flag("--insecure", "Allow an address beyond loopback without a token", "WIREFARM_INSECURE"),
        option("--tls-cert", "FILE", "Serve gRPC over TLS with this PEM certificate",
               "WIREFARM_TLS_CERT"),
        option("--tls-key", "FILE", "The certificate's private key", "WIREFARM_TLS_KEY"),
        strict_flag()},
       {"serve examples/demo.yaml", "serve fleet.yaml --watch",
        "serve fleet.yaml --ephemeral --grpc 127.0.0.1:0 --ready-file ready.json",
        "serve fleet.yaml --grpc 0.0.0.0:50051 --token-file token"},
       serve},
      {"check",
       "Check a fleet file or a model, without a server",
       {required("FLEET", "The fleet file, or a file that is one model"), strict_flag()},
       {"check examples/demo.yaml"},
       check},
  };
}

}  // namespace wirefarm::cli
