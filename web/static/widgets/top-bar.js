// Navigation, the clock, and whether the server is there.
import { div, h, span, update } from "../core/dom.js";
import { farm, onFarm } from "../core/farm.js";
import { clockTime, seconds } from "../core/format.js";
import { currentRoute, link } from "../core/route.js";
import { toggleClock } from "../views/time.js";
import { iconButton } from "./parts.js";

const sections = ["Fleet", "Traffic", "Faults", "Findings", "Time"];

function switchTheme() {
  const system = matchMedia("(prefers-color-scheme: dark)").matches ? "dark" : "light";
  const next = (localStorage.getItem("theme") || system) === "dark" ? "light" : "dark";
  localStorage.setItem("theme", next === system ? "" : next);
  applyTheme();
}

function applyTheme() {
  document.documentElement.style.colorScheme = localStorage.getItem("theme") ?? "";
}

function navigation() {
  const { section, name } = currentRoute();
  const links = sections.map((title) => {
    const current = title.toLowerCase() === (name ? "fleet" : section);
    return h("a", { href: link(title.toLowerCase()), "aria-current": current && "page" }, title);
  });
  return h("nav", { class: "tabs", "aria-label": "Views" }, links);
}

/** @param {Server["clock"]} clock */
function clockControl({ now, rate }) {
  return div(
    rate === 1 ? "clock" : "clock altered",
    iconButton(
      rate > 0 ? "pause" : "play",
      rate > 0 ? "Pause the clock" : "Run the clock",
      toggleClock,
    ),
    h(
      "a",
      { href: link("time") },
      clockTime(seconds(now)),
      rate !== 1 && (rate ? ` ×${rate}` : " paused"),
    ),
  );
}

function notice() {
  if (farm.status === "offline") {
    return "The server does not answer. This page reconnects by itself when it is back.";
  }
  return farm.server?.storage_error && `State cannot be saved: ${farm.server.storage_error}`;
}

/** @param {AbortSignal} signal */
export function topBar(signal) {
  const bar = h("header", { class: "top-bar" });
  const banner = h("div", { class: "banner", role: "alert" });
  const draw = () => {
    update(
      bar,
      h("a", { class: "brand", href: link("fleet") }, span("", "wirefarm")),
      navigation(),
      div(
        "tools",
        farm.status === "live" && farm.server && clockControl(farm.server.clock),
        span(`state ${farm.status}`, span("dot"), farm.status),
      ),
      iconButton("theme", "Switch between light and dark", switchTheme),
    );
    update(banner, notice());
  };
  applyTheme();
  onFarm(signal, draw);
  addEventListener("hashchange", draw, { signal });
  return [bar, banner];
}
