// One of a device's memories, in the hex editor.
import { change, read } from "../core/api.js";
import { div, h, span, update } from "../core/dom.js";
import { counted, fromBase64, hex, parseHex, toBase64 } from "../core/format.js";
import { poll } from "../core/poll.js";
import { currentRoute, link } from "../core/route.js";
import { form, select, submit, textInput } from "../widgets/form.js";
import { button, download, iconButton } from "../widgets/parts.js";
import { attempt } from "../widgets/toast.js";
import { HexEditor } from "./hex-editor.js";

/** @param {HexEditor} editor @param {() => unknown} write */
function status(editor, write) {
  const { edits, changed, cursor } = editor;
  if (edits.size > 0) {
    return [
      span("badge fault", `${counted(edits.size, "byte")} edited`),
      button("Write", write, { style: "primary" }),
      button("Discard", () => editor.discard()),
    ];
  }
  const offsets = [...changed].sort((a, b) => a - b);
  const next = () =>
    editor.moveTo(offsets.find((at) => at > cursor && !changed.has(at - 1)) ?? offsets[0]);
  const forget = () => {
    changed.clear();
    editor.draw();
  };
  return [
    span("mono", `0x${hex(cursor, 4)}`),
    changed.size === 0
      ? span("muted", "Pick a byte and type. Enter writes.")
      : [
          span("badge sent", `${counted(changed.size, "byte")} changed`),
          button("Next", next),
          button("Clear marks", forget),
        ],
  ];
}

/** Goes to an offset, and writes there if bytes are given. It needs no keys but a phone's.
 * @param {HexEditor} editor @param {(offset: number, bytes: Uint8Array) => Promise<unknown>} writeAt */
function offsetForm(editor, writeAt) {
  const offset = textInput({
    "aria-label": "Offset",
    class: "mono short",
    placeholder: "Offset",
    required: true,
  });
  const bytes = textInput({
    "aria-label": "Bytes to write",
    class: "mono",
    placeholder: "Bytes to write, if any",
  });
  async function go() {
    const at = Number(`0x${offset.value.trim().replace(/^0x/i, "")}`);
    if (!(at < editor.bytes.length))
      throw new Error(`an offset is hexadecimal, from 0 to ${hex(editor.bytes.length - 1)}`);
    if (bytes.value) await writeAt(at, parseHex(bytes.value));
    bytes.value = "";
    editor.moveTo(at);
  }
  return form("inline console", go, offset, bytes, submit("Go", ""));
}

/** @param {AbortSignal} signal @param {string} target @param {Model} model */
export function memoryTab(signal, target, { memories }) {
  const spec = memories.find(({ name }) => name === currentRoute().item) ?? memories[0];
  const memory = spec.name;
  const state = div("toolbar status");
  /** @type {HexEditor} */
  const editor = new HexEditor(
    spec,
    () => update(state, status(editor, write)),
    () => attempt(write),
  );

  /** @param {number} offset @param {Iterable<number>} bytes */
  function writeAt(offset, bytes) {
    return change("WriteMemory", { target, memory, offset, data: toBase64(bytes) });
  }

  async function write() {
    for (const { offset, bytes } of editor.runs()) {
      await writeAt(offset, bytes);
      bytes.forEach((byte, index) => {
        if (editor.edits.get(offset + index) === byte) editor.edits.delete(offset + index);
      });
    }
  }

  poll(signal, async () =>
    editor.show(fromBase64((await read("ReadMemory", { target, memory })).data)),
  );
  const onchange = () => location.assign(link(`devices/${target}/memory/${chooser.value}`));
  const chooser = select(
    memories.map(({ name }) => name),
    { "aria-label": "Memory", onchange },
    memory,
  );
  return div(
    "fill",
    div(
      "toolbar",
      chooser,
      h("small", { class: "grow" }, `${spec.summary} · ${counted(spec.size, "byte")}`),
      iconButton("download", `Download ${memory}`, () =>
        download(`${target}-${memory}.bin`, [editor.bytes]),
      ),
    ),
    state,
    div("viewport", editor.element),
    offsetForm(editor, writeAt),
  );
}
