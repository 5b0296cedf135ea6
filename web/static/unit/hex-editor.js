// Shows a memory, marks the bytes that change, and collects edits until they are written.
import { div, h, span } from "../core/dom.js";
import { hex, letterOf } from "../core/format.js";
import { VirtualList } from "../widgets/virtual-list.js";

const widthOf16Bytes = 570;

export class HexEditor {
  /** @type {Uint8Array<ArrayBuffer>} */
  bytes = new Uint8Array();
  /** @type {Map<number, number>} By offset. */
  edits = new Map();
  /** @type {Set<number>} */
  changed = new Set();
  cursor = 0;
  #halfTyped = false;
  #columns = 16;
  #erased;
  #onDraw;
  #list;

  /** @param {MemorySpec} memory @param {() => void} onDraw @param {() => void} onWrite */
  constructor({ name, erased }, onDraw, onWrite) {
    this.#erased = erased;
    this.#onDraw = onDraw;
    /** @param {KeyboardEvent} event */
    const onkeydown = (event) => (event.key === "Enter" ? onWrite() : this.#onKey(event));
    const attributes = {
      class: "hex",
      role: "application",
      "aria-label": `Bytes of ${name}`,
      onkeydown,
    };
    this.#list = new VirtualList(
      attributes,
      (row) => this.#row(row),
      () => this.#fit(),
    );
    this.element = this.#list.element;
  }

  /** @param {Uint8Array<ArrayBuffer>} bytes */
  show(bytes) {
    this.bytes.forEach((old, offset) => {
      if (bytes[offset] !== old) this.changed.add(offset);
    });
    this.bytes = bytes;
    this.draw();
  }

  /** @param {number} offset */
  moveTo(offset) {
    this.cursor = Math.min(this.bytes.length - 1, Math.max(0, offset));
    this.#halfTyped = false;
    this.#list.reveal(Math.floor(this.cursor / this.#columns));
    this.draw();
  }

  /** The edits, as runs of neighbouring bytes. */
  runs() {
    /** @type {{offset: number, bytes: number[]}[]} */
    const runs = [];
    for (const [offset, byte] of [...this.edits].sort(([a], [b]) => a - b)) {
      const last = runs.at(-1);
      if (last && last.offset + last.bytes.length === offset) last.bytes.push(byte);
      else runs.push({ offset, bytes: [byte] });
    }
    return runs;
  }

  discard() {
    this.edits.clear();
    this.moveTo(this.cursor);
  }

  draw() {
    this.#fit();
    this.#list.draw();
    this.#onDraw();
  }

  #fit() {
    this.#columns = this.element.clientWidth >= widthOf16Bytes ? 16 : 8;
    this.#list.resize(Math.ceil(this.bytes.length / this.#columns));
  }

  /** @param {number} offset */
  #byteAt(offset) {
    return this.edits.get(offset) ?? this.bytes[offset];
  }

  /** @param {KeyboardEvent} event */
  #onKey(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    const row = this.#columns;
    const all = this.bytes.length;
    const steps = {
      ArrowLeft: -1,
      ArrowRight: 1,
      ArrowUp: -row,
      ArrowDown: row,
      PageUp: -16 * row,
      PageDown: 16 * row,
      Home: -all,
      End: all,
    };
    const step = new Map(Object.entries(steps)).get(event.key);
    if (step) this.moveTo(this.cursor + step);
    else if (event.key === "Escape") this.discard();
    else if (/^[\da-f]$/i.test(event.key)) this.#type(Number.parseInt(event.key, 16));
    else return;
    event.preventDefault();
  }

  /** @param {number} digit */
  #type(digit) {
    const old = this.#byteAt(this.cursor);
    const completes = this.#halfTyped;
    this.edits.set(this.cursor, completes ? (old & 0xf0) | digit : (digit << 4) | (old & 0x0f));
    this.moveTo(this.cursor + (completes ? 1 : 0));
    this.#halfTyped = !completes;
  }

  /** @param {number} offset @param {(byte: number) => string} spell */
  #cell(offset, spell) {
    const byte = this.#byteAt(offset);
    const marks = [
      byte === this.#erased && "erased",
      this.changed.has(offset) && "changed",
      this.edits.has(offset) && "edited",
      offset === this.cursor && "cursor",
    ];
    return h(
      "span",
      { class: marks.filter(Boolean).join(" "), onclick: () => this.moveTo(offset) },
      spell(byte),
    );
  }

  /** @param {number} row */
  #row(row) {
    const first = row * this.#columns;
    const length = Math.min(this.#columns, this.bytes.length - first);
    const offsets = Array.from({ length }, (_, column) => first + column);
    return h(
      "div",
      { class: "hex-row", "data-key": row },
      span("offset", hex(first, 4)),
      div(
        "pairs",
        offsets.map((offset) => this.#cell(offset, hex)),
      ),
      div(
        "letters",
        offsets.map((offset) => this.#cell(offset, letterOf)),
      ),
    );
  }
}
