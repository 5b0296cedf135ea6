// The newest part of the journal, kept up to date.
import { isOutage, messageOf, read, watchJournal } from "./api.js";
import { sleep, whenVisible } from "./poll.js";

const mostKept = 5000;
const mostFetched = 300;

// Nobody can read more, and the server would decode it all for nothing. Above this rate the feed
// takes the newest entries once a second instead.
const mostStreamedEachSecond = 1000;

export class JournalFeed {
  /** @type {Entry[]} Oldest first. One of the kind "gap" stands for entries that were left out. */
  entries = [];
  problem = "";
  #cursor = "";
  #filter;
  #onChange;

  /** @param {JournalFilter} filter @param {() => void} onChange */
  constructor(filter, onChange) {
    this.#filter = filter;
    this.#onChange = onChange;
  }

  /** Follows the journal until `signal` aborts. A later run goes on from there. @param {AbortSignal} signal */
  async run(signal) {
    while (!signal.aborted) {
      try {
        if (await this.#catchUp(signal)) await this.#stream(signal);
      } catch (error) {
        if (signal.aborted) return;
        // A server that restarts counts from 1 again.
        this.#cursor = "";
        this.problem = isOutage(error) ? "" : messageOf(error);
        this.#onChange();
      }
      await sleep(1000);
      await whenVisible();
    }
  }

  /** Returns whether the journal is slow enough to stream. @param {AbortSignal} signal */
  async #catchUp(signal) {
    const after = this.#cursor || "0";
    const request = { filter: this.#filter, after, newest: true, limit: mostFetched };
    const batch = await read("QueryJournal", request, signal);
    signal.throwIfAborted();
    const overflowed = this.#cursor !== "" && batch.entries.length === mostFetched;
    if (!this.#cursor) this.entries = [];
    this.problem = "";
    this.#add(batch, overflowed);
    return !overflowed;
  }

  /** @param {AbortSignal} signal */
  async #stream(signal) {
    const streaming = new AbortController();
    const stop = () => streaming.abort();
    signal.addEventListener("abort", stop, { signal: streaming.signal });
    let second = { start: 0, entries: 0 };
    await watchJournal({ filter: this.#filter, after: this.#cursor }, streaming.signal, (batch) => {
      this.#add(batch, false);
      if (performance.now() > second.start + 1000)
        second = { start: performance.now(), entries: 0 };
      second.entries += batch.entries.length;
      if (second.entries >= mostStreamedEachSecond || document.hidden) stop();
    }).finally(stop);
  }

  /** @param {Entries} batch @param {boolean} overflowed */
  #add({ entries, cursor, missed }, overflowed) {
    if ((overflowed || missed !== "0") && this.entries.length > 0 && entries.length > 0) {
      this.entries.push({ ...entries[0], sequence: `before ${entries[0].sequence}`, kind: "gap" });
    }
    this.entries = [...this.entries, ...entries].slice(-mostKept);
    this.#cursor = cursor;
    this.#onChange();
  }
}
