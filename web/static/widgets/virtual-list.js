// A scrolling list that has elements only for the rows in sight. CSS gives their height in --row.
import { div, h, update } from "../core/dom.js";

const spareRows = 8;

export class VirtualList {
  #rows = div("rows");
  #count = 0;
  #row;

  /**
   * @param {import("../core/dom.js").Attributes} attributes
   * @param {(index: number) => HTMLElement} row
   * @param {() => void} onMove Called when other rows may have come into sight.
   */
  constructor(attributes, row, onMove = () => {}) {
    const moved = () => {
      onMove();
      this.draw();
    };
    this.#row = row;
    this.element = h("div", { tabindex: 0, ...attributes, onscroll: moved }, this.#rows);
    this.element.classList.add("scroller");
    new ResizeObserver(() => requestAnimationFrame(moved)).observe(this.element);
  }

  get rowHeight() {
    return Number.parseFloat(getComputedStyle(this.element).getPropertyValue("--row")) || 40;
  }

  get atEnd() {
    const { scrollHeight, scrollTop, clientHeight } = this.element;
    return scrollHeight - scrollTop - clientHeight < this.rowHeight / 2;
  }

  /** The rows in sight, and a few on either side. */
  get range() {
    const first = Math.max(0, Math.floor(this.element.scrollTop / this.rowHeight) - spareRows);
    return { first, size: Math.ceil(this.element.clientHeight / this.rowHeight) + 2 * spareRows };
  }

  /** @param {number} count */
  resize(count) {
    this.#count = count;
    this.#rows.style.height = `${count * this.rowHeight}px`;
  }

  draw() {
    this.resize(this.#count);
    const { first, size } = this.range;
    const length = Math.min(size, this.#count - first);
    this.#rows.style.paddingTop = `${first * this.rowHeight}px`;
    update(
      this.#rows,
      Array.from({ length }, (_, offset) => this.#row(first + offset)),
    );
  }

  /** Scrolls as little as it takes. @param {number} index */
  reveal(index) {
    const top = index * this.rowHeight;
    const lowest = top + this.rowHeight - this.element.clientHeight;
    this.element.scrollTop = Math.min(top, Math.max(lowest, this.element.scrollTop));
  }
}
