// Adds a fault: an effect, a target and a trigger.
import { change } from "../core/api.js";
import { div, h } from "../core/dom.js";
import { farm } from "../core/farm.js";
import { parseDuration } from "../core/format.js";
import { fields, form, select, submit, textInput } from "../widgets/form.js";
import { directions } from "./traffic.js";

/** @type {ValueSpec[]} */
const triggerSpecs = [
  { name: "probability", type: "number", summary: "The chance of a strike, 0 to 1" },
  { name: "every", type: "integer", summary: "Strikes every nth frame" },
  { name: "after", type: "integer", summary: "Lets so many frames pass first" },
  { name: "count", type: "integer", summary: "Stops after so many hits" },
  { name: "start", type: "duration", summary: "Begins this much later, such as 5s" },
  { name: "duration", type: "duration", summary: "Ends this long after it begins" },
  { name: "command", type: "text", summary: "Only frames of this decoded name" },
  { name: "bytes", type: "bytes", summary: "Only frames that hold these bytes" },
];

/** @param {Values} values */
function triggerOf({ start, duration, command, bytes, ...rest }) {
  return {
    ...rest,
    start: start && parseDuration(String(start)),
    duration: duration && parseDuration(String(duration)),
    match: command || bytes ? { command, bytes } : undefined,
  };
}

/** @param {string} label @param {HTMLElement} input */
function labelled(label, input) {
  input.id = `fault-${label}`;
  return div("field", h("label", { for: input.id }, label), input);
}

/**
 * @param {string} target What the form starts with.
 * @param {Model[]} models Those whose own faults are offered.
 */
export function faultForm(target, models) {
  const groups = [{ name: "any model", faults: farm.catalogue.fault_kinds }, ...models].filter(
    (group) => group.faults.length > 0,
  );
  const kinds = groups.flatMap((group) => group.faults);
  const options = groups.map(({ name, faults }) =>
    h(
      "optgroup",
      { label: name },
      faults.map((fault) => h("option", {}, fault.name)),
    ),
  );
  const kind = h("select", { onchange: describe }, options);
  const where = textInput({ value: target, required: true, placeholder: "amp, *, room=lab" });
  const direction = select([
    ["", "As suits the kind"],
    ["both", "Both ways"],
    ...directions.slice(1),
  ]);
  const about = div("stack");
  const trigger = fields(triggerSpecs);
  const warning = h("p", { class: "problem warning", role: "status" });
  let parameters = fields([]);

  function describe() {
    const { summary, parameters: specs } = kinds[kind.selectedIndex];
    parameters = fields(specs);
    about.replaceChildren(h("p", { class: "muted" }, `${summary}.`), parameters.element);
  }

  async function add() {
    warning.textContent = "";
    const fault = {
      target: where.value,
      kind: kind.value,
      direction: direction.value,
      parameters: parameters.values(),
    };
    const request = { fault: { ...fault, ...triggerOf(trigger.values()) } };
    const { warnings = [] } = await change("AddFault", request);
    warning.textContent = warnings.map(({ text }) => `Added, with a warning: ${text}`).join(" ");
  }

  describe();
  return form(
    "stack",
    add,
    div(
      "fields",
      labelled("target", where),
      labelled("kind", kind),
      labelled("direction", direction),
    ),
    about,
    h("details", {}, h("summary", {}, "When it strikes"), trigger.element),
    div("tools", submit("Add fault")),
    warning,
  );
}
