#include "server/fleet/proxies.hpp"

#include <algorithm>

#include "devices/core/text.hpp"
#include "devices/proxy/model.hpp"
#include "devices/scripted/behaviour.hpp"
#include "server/fleet/read_fleet.hpp"
#include "wirefarm/v1/fleet.pb.h"

namespace wirefarm {
namespace {

// Each may have a thread.
constexpr std::ptrdiff_t max_proxies = 256;

// What comes back from stored state must not keep the server from starting, and what runs already
// must not stand in the way of other changes. Neither gets past the opener.
bool brings_upstream(const Step& step) {
  const ProxySpec* old = step.running != nullptr ? step.running->blueprint().proxy.get() : nullptr;
  return step.blueprint.proxy && !step.best_effort &&
         (old == nullptr || old->upstream != step.blueprint.proxy->upstream);
}

}  // namespace

void read_like(const Catalogue& catalogue, std::string_view like, ProxySpec& spec) {
  const auto [name, port] = split_end(trim(like));
  const Model& model = *catalogue.get(name).model;
  if (proxy::is_proxy(model)) throw Error("a proxy has no framing to lend");
  spec.like_port = resolve_port(model, port);
  v1::Device lender;
  lender.set_name(model.name);
  lender.set_model(model.name);
  spec.like = std::make_shared<Blueprint>(read_device(catalogue, lender, Origin::created)[0]);
}

ProxySpec read_proxy(const Catalogue& catalogue, const Blueprint& device) {
  const Values values = device.starting_state().properties;
  ProxySpec spec{.silence = values.duration("silence"), .redial = values.boolean("redial")};
  in_field("upstream", [&] {
    if (values.text("upstream").empty())
      throw Error("a proxy needs an upstream, such as /dev/ttyUSB0 or tcp://192.0.2.1:502");
    spec.upstream = parse_upstream(values.text("upstream"));
  });
  if (const std::string& like = values.text("like"); !like.empty())
    in_field("like", [&] { read_like(catalogue, like, spec); });
  if (const std::string& line = values.text("line"); !line.empty())
    spec.line = in_field("line", [&] { return scripted::parse_line(line); });
  return spec;
}

void check_proxies(const Farm& farm, const Plan& plan) {
  bool brings_any = false;
  for (const auto& [name, step] : plan.steps) {
    if (!brings_upstream(step)) continue;
    brings_any = true;
    if (plan.trusted_upstreams) continue;  // It is the fleet file's.
    const UpstreamAddress& upstream = step.blueprint.proxy->upstream;
    in_field(step.field.empty() ? name : step.field + ".properties.upstream",
             [&] { farm.services().upstreams.policy().check(upstream); });
  }
  const auto is_proxy = [](const Blueprint* device) { return device->proxy != nullptr; };
  if (brings_any && std::ranges::count_if(Outlook{farm, plan}.all(), is_proxy) > max_proxies)
    throw Error(Refusal::exhausted, fmt::format("the limit is {} proxies", max_proxies));
}

}  // namespace wirefarm
