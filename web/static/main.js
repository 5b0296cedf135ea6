// Puts the page together, and shows the view that the URL names.
import { h } from "./core/dom.js";
import { farm, onFarm, watchFarm } from "./core/farm.js";
import { currentRoute } from "./core/route.js";
import { unitView } from "./unit/page.js";
import { faultsView } from "./views/faults.js";
import { findingsView } from "./views/findings.js";
import { fleetView } from "./views/fleet.js";
import { timeView } from "./views/time.js";
import { tokenView } from "./views/token.js";
import { trafficView } from "./views/traffic.js";
import { emptyState } from "./widgets/parts.js";
import { toasts } from "./widgets/toast.js";
import { topBar } from "./widgets/top-bar.js";

/** @type {Map<string, (signal: AbortSignal) => HTMLElement>} */
const views = new Map([
  ["fleet", fleetView],
  ["devices", unitView],
  ["buses", unitView],
  ["traffic", trafficView],
  ["faults", faultsView],
  ["findings", findingsView],
  ["time", timeView],
]);

const main = h("main", { tabindex: -1 });
let shown = { key: "", lifetime: new AbortController() };

function unknownView() {
  return emptyState("There is no such page", h("a", { href: "#/fleet" }, "Go to the fleet"));
}

/** @param {boolean} navigated */
function show(navigated) {
  const { section, name } = currentRoute();
  const locked = farm.status === "locked";
  main.inert = farm.status === "offline";
  if (!locked && !farm.server) return;
  // A device's page changes its own tabs, so that its traffic stays as it is.
  const key = locked ? "locked" : `${section}/${name}`;
  if (key === shown.key && (name || !navigated)) return;
  shown.lifetime.abort();
  shown = { key, lifetime: new AbortController() };
  const view = locked ? tokenView : (views.get(section) ?? unknownView);
  document.title = `${name || section} · wirefarm`;
  main.replaceChildren(view(shown.lifetime.signal));
  if (navigated) main.focus({ preventScroll: true });
}

/** @param {KeyboardEvent} event */
function focusSearch(event) {
  const search = main.querySelector("input[type=search]");
  const typing = document.activeElement?.matches("input, select, dialog *");
  if (event.key !== "/" || typing || !(search instanceof HTMLElement)) return;
  event.preventDefault();
  search.focus();
}

const forever = new AbortController().signal;
document.body.append(...topBar(forever), main, toasts);
addEventListener("hashchange", () => show(true));
addEventListener("keydown", focusSearch);
onFarm(forever, () => show(false));
watchFarm();
