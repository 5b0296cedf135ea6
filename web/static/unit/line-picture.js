// A bus as a line from the gateway, with a drop to each device.
import { read } from "../core/api.js";
import { div, h, span, update } from "../core/dom.js";
import { modelOf } from "../core/farm.js";
import { count, counted } from "../core/format.js";
import { poll } from "../core/poll.js";
import { link, unitLink } from "../core/route.js";
import { figure } from "../widgets/parts.js";
import { readMembers } from "./members.js";

/** @import { Member } from "./members.js" */

const wanted = ["registered", "call", "device_id", "phone_number", "own_phone_number", "ip"];

/** @param {Member} member @returns {[tone: string, words: string]} */
function standing({ powered, values: { registered, call } }) {
  if (!powered) return ["off", "no power"];
  if (call && call !== "idle") return ["on", String(call).replaceAll("_", " ")];
  if (registered === undefined) return ["on", "on"];
  return registered ? ["on", "registered"] : ["waiting", "not registered"];
}

/** @param {Member} member */
function drop(member) {
  const { own_phone_number, phone_number, ip, device_id } = member.values;
  const number = own_phone_number ?? phone_number;
  const address = number
    ? `number ${number}`
    : String(ip ?? device_id ?? member.model).replaceAll(" ", "");
  const [tone, words] = standing(member);
  return h(
    "li",
    { class: tone, "data-key": member.name },
    h(
      "a",
      { href: unitLink(member.name) },
      h("b", {}, member.name),
      h("small", { class: "mono" }, address),
      span(`state ${tone}`, span("dot"), words),
    ),
  );
}

/** On a lan, a gateway may use only the members' own addresses. @param {Bus} bus @param {Member[]} members */
function hasGateway(bus, members) {
  return [bus, ...members].some((unit) => {
    const main = modelOf(unit)?.ports[0].name;
    return unit.endpoints.some(({ port, connected }) => connected && port === main);
  });
}

/** @param {AbortSignal} signal @param {string} name */
export function linePicture(signal, name) {
  const picture = div("pane");
  poll(signal, async () => {
    const { members, total } = await readMembers(name, wanted);
    const { buses } = await read("ListBuses", { selector: name });
    const connected = buses[0] && hasGateway(buses[0], members);
    const registering = members.filter(({ values }) => "registered" in values);
    const registered = registering.filter(({ powered, values }) => powered && values.registered);
    update(
      picture,
      div(
        "figures",
        figure("Devices", count(total)),
        registering.length > 0 &&
          figure("Registered", `${registered.length} of ${registering.length}`),
      ),
      div(
        "line-picture",
        div(
          "gateway",
          h("b", {}, "Gateway"),
          span(
            connected ? "state on" : "state",
            span("dot"),
            connected ? "connected" : "not connected",
          ),
        ),
        h("ul", { "aria-label": "Devices on the line" }, members.map(drop)),
      ),
      total > members.length &&
        h(
          "a",
          { href: link("fleet", { q: `bus=${name}` }) },
          `See all ${counted(total, "device")}`,
        ),
    );
  });
  return picture;
}
