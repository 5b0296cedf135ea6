// What a device or bus is, where it is reached, and its power.
import { change } from "../core/api.js";
import { div, h, span } from "../core/dom.js";
import { link } from "../core/route.js";
import { confirmFirst } from "../widgets/dialog.js";
import { button, iconButton } from "../widgets/parts.js";
import { plot } from "../widgets/plot.js";
import {
  askToRemove,
  endpointChip,
  labelChips,
  powerState,
  troubleBadges,
} from "../widgets/unit-parts.js";

/** @param {Device} device */
function powerButtons({ name: target, powered }) {
  /** @param {string} state */
  const setPower = (state) => () => change("SetPower", { target, state });
  const consequence =
    "Its memories are erased, and its properties go back to those it was made with.";
  return [
    button(powered ? "Power off" : "Power on", setPower(powered ? "off" : "on"), {
      icon: "power",
      style: powered ? "" : "primary",
    }),
    button("Cycle", setPower("cycle"), { icon: "cycle" }),
    button("Factory reset", () =>
      confirmFirst("Reset", target, consequence, () => change("FactoryReset", { target })),
    ),
  ];
}

/** @param {Device | Bus} unit @param {Model} model @param {import("../core/rates.js").Rates} rates */
export function unitHeader(unit, model, rates) {
  const device = "powered" in unit ? unit : undefined;
  const leave = () => location.assign(link("fleet"));
  return [
    div(
      "tools",
      h("h1", {}, unit.name),
      device && powerState(device),
      span("chip", device ? model.name : `${model.name} bus`),
      device?.bus &&
        h("a", { class: "chip", href: link(`buses/${device.bus}`) }, `on ${device.bus}`),
      unit.timing === "instant" && span("chip", "instant timing"),
      labelChips(unit),
      troubleBadges(unit),
    ),
    div(
      "tools end",
      device && powerButtons(device),
      iconButton("remove", `Remove ${unit.name}`, () => askToRemove(unit, leave)),
    ),
    div(
      "stack",
      h("p", { class: "muted" }, model.summary),
      div("tools", unit.endpoints.map(endpointChip)),
    ),
    plot(rates),
  ];
}
