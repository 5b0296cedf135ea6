// An ARCNET segment as the ring that its token travels.
import { read } from "../core/api.js";
import { div, h, span, svg, update } from "../core/dom.js";
import { clockTime, count, counted, interval, seconds } from "../core/format.js";
import { JournalFeed } from "../core/journal-feed.js";
import { poll } from "../core/poll.js";
import { unitLink } from "../core/route.js";
import { figure } from "../widgets/parts.js";
import { readMembers } from "./members.js";

/** @import { Member } from "./members.js" */

const radius = 100;
const mostNamed = 12;
const mostNumbered = 28;

/** Clockwise from the top. @param {number} turns @param {number} distance */
function pointAt(turns, distance = radius) {
  const angle = 2 * Math.PI * turns;
  return { x: distance * Math.sin(angle), y: -distance * Math.cos(angle) };
}

/** @param {number} turns */
function arrow(turns) {
  return svg("path", {
    class: "arrow",
    d: "M-3 -4L3 0L-3 4",
    transform: `rotate(${360 * turns}) translate(0 ${-radius})`,
  });
}

/** @param {number[]} ids @param {number} index @param {Member[]} members @param {Value} token */
function node(ids, index, members, token) {
  const id = ids[index];
  const name = members.find(({ powered, values }) => powered && values.active_id === id)?.name;
  // Where the nodes are too small to hold their IDs, some IDs go around the outside instead.
  const marked = ids.length > mostNumbered && index % Math.ceil(ids.length / mostNamed) === 0;
  const label = ids.length <= mostNamed ? (name ?? "stranger") : marked && id;
  const turns = index / ids.length;
  const { x, y } = pointAt(turns);
  const outside = pointAt(turns, radius + 23);
  const anchor = Math.abs(x) < 1 ? "middle" : x > 0 ? "start" : "end";
  return svg(
    "a",
    { class: id === token ? "node token" : "node", href: name && unitLink(name), "data-key": id },
    svg("title", {}, `Node ${id}: ${name ?? "a stranger"}${id === token ? ", has the token" : ""}`),
    svg("circle", { cx: x, cy: y, r: Math.min(15, (2.7 * radius) / ids.length) }),
    ids.length <= mostNumbered && svg("text", { x, y, class: "id" }, id),
    label && svg("text", { ...outside, "text-anchor": anchor }, label),
  );
}

/** @param {number[]} ids @param {Member[]} members @param {Values} bus @param {string} caption */
function ring(ids, members, bus, caption) {
  const arrows = Math.min(ids.length, mostNamed);
  const between = ids.length <= mostNamed || ids.length > mostNumbered;
  return svg(
    "svg",
    {
      class: `ring ${bus.state}`,
      viewBox: "-200 -135 400 270",
      role: "group",
      "aria-label": `Token order: ${ids.join(", ")}`,
    },
    svg("circle", { class: "track", r: radius }),
    between && Array.from({ length: arrows }, (_, index) => arrow((index + 0.5) / arrows)),
    ids.map((_, index) => node(ids, index, members, bus.token)),
    svg("text", { class: "caption", y: -8 }, caption),
    svg("text", { class: "note", y: 12 }, counted(ids.length, "node")),
  );
}

/** @param {Values} bus @param {Member[]} members */
function rings(bus, members) {
  const sides = String(bus.ring)
    .split("|")
    .map((side) => side.split(" ").filter(Boolean).map(Number));
  const outside = members.filter(
    ({ powered, values }) => !powered || !sides.flat().includes(Number(values.active_id)),
  );
  const captions = sides.length > 1 ? ["before the cut", "beyond the cut"] : [String(bus.state)];
  /** @param {Value} time */
  const milliseconds = (time) => (time ? interval(Number(time) / 1000) : "–");
  return [
    div(
      "figures",
      figure("Rotation", milliseconds(bus.rotation_time)),
      figure("Packets", count(Number(bus.packets))),
      figure("Reconfigurations", count(Number(bus.reconfigurations))),
      figure("The last took", milliseconds(bus.reconfiguration_time)),
    ),
    div(
      "rings",
      sides.map((ids, side) => ring(ids, members, bus, captions[side])),
    ),
    outside.length > 0 &&
      div(
        "tools",
        span("muted", "Not in the ring"),
        outside.map(({ name }) => h("a", { class: "chip", href: unitLink(name) }, name)),
      ),
  ];
}

/** @param {Entry} entry */
function reconfiguration({ time, text }) {
  return h("li", {}, span("mono muted", clockTime(seconds(time), 3)), span("grow", text));
}

/** @param {AbortSignal} signal @param {string} name */
export function ringPicture(signal, name) {
  const picture = div("stack");
  const history = h("ul", { class: "list tight", "aria-label": "Reconfigurations" });
  poll(signal, async () => {
    const [{ properties }] = (await read("GetProperties", { target: name })).devices;
    update(picture, rings(properties, (await readMembers(name, ["active_id"])).members));
  });
  const feed = new JournalFeed(
    { selector: name, kinds: ["event"], name: "reconfiguration" },
    () => {
      update(history, feed.entries.slice(-8).reverse().map(reconfiguration));
    },
  );
  feed.run(signal);
  return div("pane", picture, h("h3", {}, "Latest reconfigurations"), history);
}
