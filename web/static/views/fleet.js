// The farm at a glance: totals, buses and devices.
import { read } from "../core/api.js";
import { div, h, span, update } from "../core/dom.js";
import { farm, onFarm } from "../core/farm.js";
import { count, counted } from "../core/format.js";
import { poll } from "../core/poll.js";
import { currentRoute, link, rememberQuery } from "../core/route.js";
import { searchSelector } from "../core/selector.js";
import { textInput } from "../widgets/form.js";
import { button, figure } from "../widgets/parts.js";
import { plot } from "../widgets/plot.js";
import { endpointChip, labelChips, pathOf, troubleBadges } from "../widgets/unit-parts.js";
import { askForBus, askForDevice } from "./add-dialogs.js";
import { deviceTable } from "./device-table.js";

const mostBuses = 50;

/** @param {Server} server */
function summary({ device_count, activity }) {
  return [
    figure("Devices", count(device_count)),
    figure("Frames", count(Number(activity.frames_received) + Number(activity.frames_sent))),
    figure("Fault hits", count(activity.fault_hits), activity.fault_hits === "0" ? "" : "fault"),
    figure("Findings", count(activity.findings), activity.findings === "0" ? "" : "finding"),
    plot(farm.rates),
  ];
}

/** @param {Bus} bus */
function busCard(bus) {
  const frames = Number(bus.activity.frames_received) + Number(bus.activity.frames_sent);
  const others = bus.endpoints.length - 1;
  return h(
    "li",
    { class: "card bus", "data-key": bus.name },
    div(
      "tools",
      h("a", { class: "name", href: link(pathOf(bus)) }, bus.name),
      span("chip", `${bus.kind} bus`),
      labelChips(bus),
    ),
    span("muted", `${counted(bus.device_count, "device")} · ${counted(frames, "frame")}`),
    div(
      "tools",
      bus.endpoints.slice(0, 1).map(endpointChip),
      others > 0 && span("chip", `+${others}`),
      troubleBadges(bus),
    ),
  );
}

/** @param {AbortSignal} signal */
export function fleetView(signal) {
  const totals = div("card summary");
  const buses = h("ul", { class: "buses", "aria-label": "Buses" });
  const search = textInput({
    type: "search",
    "aria-label": "Search",
    placeholder: "Search: amp, room=lab",
    value: currentRoute().query.get("q") ?? "",
    oninput() {
      rememberQuery({ q: search.value });
      table.restart();
      refreshBuses();
    },
  });
  const table = deviceTable(signal, () => searchSelector(search.value));
  const refreshBuses = poll(
    signal,
    async () => {
      const request = { selector: searchSelector(search.value), page_size: mostBuses };
      const page = await read("ListBuses", request);
      const more = page.total - page.buses.length;
      update(
        buses,
        page.buses.map(busCard),
        more > 0 && h("li", { class: "card bus muted" }, `Search to see the other ${count(more)}.`),
      );
    },
    () => update(buses),
  );
  onFarm(signal, () => update(totals, farm.server && summary(farm.server)));

  const add = div(
    "tools",
    button("Add bus", askForBus, { icon: "add" }),
    button("Add device", askForDevice, { icon: "add", style: "primary" }),
  );
  return div(
    "view tall",
    h("h1", { class: "unseen" }, "Fleet"),
    totals,
    buses,
    div("card fill", div("toolbar", search, table.tally, add), table.element),
  );
}
