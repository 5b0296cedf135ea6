// Frames a second in each direction, over the last minute.
import { div, span, svg } from "../core/dom.js";
import { count } from "../core/format.js";
import { rateWindow } from "../core/rates.js";

/** @import { Rates, Sample } from "../core/rates.js" */

/** The next of 5, 10, 20, 50 and so on. @param {number} peak */
function ceiling(peak) {
  const power = 10 ** Math.floor(Math.log10(Math.max(peak, 1)));
  return Math.max(5, power * ([2, 5].find((step) => peak <= step * power) ?? 10));
}

/** @param {Sample[]} samples @param {"received" | "sent"} series @param {number} top */
function curve(samples, series, top) {
  const start = samples[samples.length - 1].time - rateWindow;
  const points = samples.map((sample) => [sample.time - start, 100 - (100 * sample[series]) / top]);
  const line = `M${points.join("L")}`;
  return svg(
    "g",
    { class: series },
    svg("path", { class: "area", d: `${line}V100H${points[0][0]}Z` }),
    svg("path", { class: "line", d: line }),
  );
}

/** @param {Rates} rates */
export function plot({ samples }) {
  const top = ceiling(Math.max(0, ...samples.flatMap(({ received, sent }) => [received, sent])));
  const { received = 0, sent = 0 } = samples.at(-1) ?? {};
  return div(
    "plot",
    div(
      "legend",
      span("label", "Frames a second"),
      span("key received", `${count(Math.round(received))} in`),
      span("key sent", `${count(Math.round(sent))} out`),
      span("scale", `last minute, 0 to ${count(top)}`),
    ),
    svg(
      "svg",
      { viewBox: `0 0 ${rateWindow} 100`, preserveAspectRatio: "none", "aria-hidden": "true" },
      svg("path", { class: "grid", d: [0, 50, 100].map((y) => `M0 ${y}H${rateWindow}`).join("") }),
      samples.length > 0 && [curve(samples, "received", top), curve(samples, "sent", top)],
    ),
  );
}
