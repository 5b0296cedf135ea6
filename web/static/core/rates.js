// Frames a second, from counts that are read now and then.

/** @typedef {{time: number, received: number, sent: number}} Sample */

/** How many seconds are kept. */
export const rateWindow = 60;

export class Rates {
  /** @type {Sample[]} */
  samples = [];
  /** @type {Sample | undefined} */
  #counts;

  /** @param {Activity} activity */
  add(activity) {
    const time = performance.now() / 1000;
    const last = this.#counts;
    // Over a short time, one frame would look like a burst.
    if (last && time - last.time < 0.9) return;
    const received = Number(activity.frames_received);
    const sent = Number(activity.frames_sent);
    this.#counts = { time, received, sent };
    if (!last) return;
    /** Counts go down at a reset. @param {number} growth */
    const rate = (growth) => Math.max(0, growth) / (time - last.time);
    this.samples = [
      ...this.samples.filter((sample) => sample.time > time - rateWindow),
      { time, received: rate(received - last.received), sent: rate(sent - last.sent) },
    ];
  }
}
