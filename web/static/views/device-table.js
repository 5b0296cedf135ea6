// The fleet's devices. Only the rows in sight are fetched, however many there are.
import { messageOf, read } from "../core/api.js";
import { div, h, span, update } from "../core/dom.js";
import { count, counted } from "../core/format.js";
import { poll } from "../core/poll.js";
import { link } from "../core/route.js";
import { emptyState, iconButton } from "../widgets/parts.js";
import {
  askToRemove,
  endpointChip,
  labelChips,
  pathOf,
  powerState,
  troubleBadges,
} from "../widgets/unit-parts.js";
import { VirtualList } from "../widgets/virtual-list.js";

/** @import { Child } from "../core/dom.js" */

/** @type {{name: string, title: string, cell: (device: Device) => Child}[]} */
const columns = [
  {
    name: "who",
    title: "Device",
    cell: (device) => h("a", { class: "name", href: link(pathOf(device)) }, device.name),
  },
  { name: "power", title: "Power", cell: powerState },
  {
    name: "model",
    title: "Model",
    cell: ({ model, bus }) => [
      model,
      bus && [span("muted", "on"), h("a", { href: link(`buses/${bus}`) }, bus)],
    ],
  },
  { name: "labels", title: "Labels", cell: labelChips },
  { name: "endpoints", title: "Endpoints", cell: ({ endpoints }) => endpoints.map(endpointChip) },
  { name: "number in", title: "In", cell: ({ activity }) => count(activity.frames_received) },
  { name: "number out", title: "Out", cell: ({ activity }) => count(activity.frames_sent) },
  { name: "trouble", title: "Faults and findings", cell: troubleBadges },
  {
    name: "remove",
    title: "",
    cell: (device) => iconButton("remove", `Remove ${device.name}`, () => askToRemove(device)),
  },
];

/** @param {string} selector */
function nothingFound(selector) {
  if (selector) return emptyState("No device matches", h("code", {}, selector));
  return emptyState("The farm has no devices", [
    "Add one here, or run ",
    h("code", {}, "wirefarm apply examples/demo.yaml"),
  ]);
}

/** @param {AbortSignal} signal @param {() => string} currentSelector */
export function deviceTable(signal, currentSelector) {
  let page = { first: 0, size: 0, devices: /** @type {Device[]} */ ([]) };
  const tally = span("muted tally");
  const notice = div("overlay");
  const list = new VirtualList({ role: "rowgroup", "aria-label": "Devices" }, row, fetchIfMoved);

  /** @param {number} index */
  function row(index) {
    const device = page.devices[index - page.first];
    return h(
      "div",
      {
        class: "device",
        role: "row",
        "aria-rowindex": index + 2,
        "data-key": device?.name ?? `#${index}`,
      },
      device &&
        columns.map(({ name, cell }) => h("div", { class: name, role: "cell" }, cell(device))),
    );
  }

  function fetchIfMoved() {
    const { first, size } = list.range;
    if (first < page.first || first + size > page.first + page.size) refresh();
  }

  /** @param {number} total @param {Child} emptiness */
  function draw(total, emptiness) {
    update(tally, counted(total, "device"));
    update(notice, total === 0 && emptiness);
    list.resize(total);
    list.draw();
  }

  async function fetchPage() {
    const selector = currentSelector();
    const { range } = list;
    // A screenful to spare on each side lets ordinary scrolling stay ahead of the server.
    const [first, size] = [Math.max(0, range.first - range.size), 3 * range.size];
    const { devices, total } = await read("ListDevices", {
      selector,
      skip: first,
      page_size: size,
    });
    page = { first, size, devices };
    draw(total, nothingFound(selector));
  }

  const refresh = poll(signal, fetchPage, (error) =>
    draw(0, emptyState("This search does not work", messageOf(error))),
  );
  const head = h(
    "div",
    { class: "device head", role: "row" },
    columns.map(({ name, title }) => h("div", { class: name, role: "columnheader" }, title)),
  );
  return {
    element: h(
      "div",
      { class: "devices", role: "table" },
      head,
      div("viewport", list.element, notice),
    ),
    tally,
    restart() {
      list.element.scrollTop = 0;
      refresh();
    },
  };
}
