// The faults in force, with their hits.
import { change, read } from "../core/api.js";
import { div, h, span, update } from "../core/dom.js";
import { farm } from "../core/farm.js";
import { count, counted, interval, pairs, seconds } from "../core/format.js";
import { poll } from "../core/poll.js";
import { button, card, emptyState, heading, iconButton } from "../widgets/parts.js";
import { faultForm } from "./fault-form.js";

const mostShown = 200;

/** @param {Fault} fault */
function conditions({
  direction,
  parameters = {},
  match,
  probability,
  every,
  after,
  count,
  start,
  duration,
}) {
  const { fields = {}, ...parts } = match ?? {};
  return [
    direction === "both" ? "both ways" : direction.replace("_", " the "),
    ...pairs(parameters),
    ...pairs({ ...parts, ...fields }).filter((pair) => !pair.endsWith("=")),
    probability !== undefined && `${Number((probability * 100).toPrecision(6))}% of frames`,
    every > 0 && `every ${counted(every, "frame")}`,
    after > 0 && `after ${counted(after, "frame")}`,
    count && `at most ${counted(count, "hit")}`,
    start && `starts after ${interval(seconds(start))}`,
    duration && `lasts ${interval(seconds(duration))}`,
  ].filter(Boolean);
}

/** @param {FaultStatus} status */
function faultRow({ fault, hits, targets }) {
  return h(
    "li",
    { "data-key": fault.id },
    div(
      "grow",
      div(
        "tools",
        h("b", {}, fault.kind),
        span("muted", "on"),
        h("code", {}, fault.target),
        targets !== 1 && span("muted", counted(targets, "target")),
      ),
      h("small", {}, [`id ${fault.id}`, ...conditions(fault)].join(" · ")),
    ),
    span(hits === "0" ? "badge" : "badge fault", counted(hits, "hit")),
    iconButton("remove", `Remove fault ${fault.id}`, () =>
      change("RemoveFaults", { ids: [fault.id] }),
    ),
  );
}

/** @param {AbortSignal} signal @param {string} selector */
export function faultList(signal, selector) {
  const list = div("");
  poll(signal, async () => {
    const { faults } = await read("ListFaults", { selector });
    const more = faults.length - mostShown;
    update(
      list,
      faults.length === 0
        ? emptyState("No faults", "The wire is behaving itself.")
        : h(
            "ul",
            { class: "list", "aria-label": "Faults" },
            faults.slice(-mostShown).map(faultRow),
          ),
      more > 0 && h("p", { class: "muted" }, `${count(more)} older ones are not shown.`),
    );
  });
  return list;
}

/** @param {AbortSignal} signal */
export function faultsView(signal) {
  const buses = farm.catalogue.bus_kinds.map((kind) => ({ ...kind, name: `${kind.name} bus` }));
  return div(
    "view",
    heading(
      "Faults",
      "Break the wire or the device on purpose, and see what the gateway does.",
      button("Remove all", () => change("RemoveFaults", { all: true }), { icon: "remove" }),
    ),
    div(
      "columns",
      card("In force", faultList(signal, "")),
      card("New fault", faultForm("", [...farm.catalogue.models, ...buses])),
    ),
  );
}
