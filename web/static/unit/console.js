// Puts bytes on a port, as the gateway or as the device.
import { change } from "../core/api.js";
import { parseEscaped, parseHex, toBase64 } from "../core/format.js";
import { form, select, submit, textInput } from "../widgets/form.js";

/** @type {Record<string, {parse: (text: string) => Uint8Array, hint: string}>} */
const notations = {
  text: { parse: parseEscaped, hint: "Text, with \\r, \\n or \\xNN" },
  hex: { parse: parseHex, hint: "Pairs, such as 03 FF 0D" },
};

/** @param {string} target @param {Model} model */
export function consoleForm(target, { ports }) {
  const direction = select(
    [
      ["to_device", "As gateway"],
      ["from_device", "As device"],
    ],
    { "aria-label": "Send as" },
  );
  const port = select(
    ports.map(({ name }) => name),
    { "aria-label": "Port", hidden: ports.length < 2 },
  );
  const notation = select(Object.keys(notations), { "aria-label": "Notation", onchange: hint });
  const input = textInput({
    "aria-label": "Bytes to send",
    class: "mono",
    required: true,
    onkeydown: recall,
  });
  /** @type {string[]} */
  const history = [];
  let position = 0;

  function hint() {
    input.placeholder = notations[notation.value].hint;
  }

  /** @param {KeyboardEvent} event */
  function recall(event) {
    const step = { ArrowUp: -1, ArrowDown: 1 }[event.key];
    if (!step || history.length === 0) return;
    event.preventDefault();
    position = Math.min(history.length, Math.max(0, position + step));
    input.value = history[position] ?? "";
  }

  async function send() {
    const text = input.value;
    const data = toBase64(notations[notation.value].parse(text));
    await change("SendBytes", { target, port: port.value, direction: direction.value, data });
    position = history.at(-1) === text ? history.length : history.push(text);
    if (input.value === text) input.value = "";
  }

  hint();
  return form("inline console", send, direction, port, notation, input, submit("Send"));
}
