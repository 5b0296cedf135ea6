// The rules that gateways broke.
import { read } from "../core/api.js";
import { div, h, span, update } from "../core/dom.js";
import { count, counted, fromBase64 } from "../core/format.js";
import { poll } from "../core/poll.js";
import { unitLink } from "../core/route.js";
import { hexDump } from "../widgets/journal-rows.js";
import { emptyState, heading } from "../widgets/parts.js";

const mostShown = 200;
const mostBytes = 64;

/** @param {Finding} finding */
function findingRow({ device, code, rule, detail, data, count }) {
  return h(
    "li",
    { "data-key": `${device} ${code}` },
    div(
      "grow",
      div(
        "tools",
        h("b", { class: "mono" }, code),
        span("muted", "on"),
        h("a", { href: unitLink(device) }, device),
      ),
      h("p", {}, rule),
      detail && h("small", {}, `The first time: ${detail}`),
      data && hexDump(fromBase64(data).subarray(0, mostBytes)),
    ),
    span("badge finding", counted(count, "time")),
  );
}

/** @param {AbortSignal} signal @param {string} selector */
export function findingList(signal, selector) {
  const list = div("");
  poll(signal, async () => {
    const { findings, total } = await read("ListFindings", { selector, page_size: mostShown });
    const more = total - findings.length;
    update(
      list,
      total === 0
        ? emptyState("No findings", "No gateway has broken a rule.")
        : h("ul", { class: "list", "aria-label": "Findings" }, findings.map(findingRow)),
      more > 0 && h("p", { class: "muted" }, `${count(more)} more are on their devices' pages.`),
    );
  });
  return list;
}

/** @param {AbortSignal} signal */
export function findingsView(signal) {
  return div(
    "view",
    heading("Findings", "Where a gateway broke a device's datasheet."),
    div("card padded", findingList(signal, "")),
  );
}
