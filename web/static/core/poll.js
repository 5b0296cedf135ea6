// Keeps a view fresh.
import { changes, isOutage } from "./api.js";

/** @param {number} milliseconds @returns {Promise<void>} */
export const sleep = (milliseconds) => new Promise((done) => setTimeout(done, milliseconds));

/** A tab that nobody sees asks nothing of the server. */
export async function whenVisible() {
  if (!document.hidden) return;
  await new Promise((done) => document.addEventListener("visibilitychange", done, { once: true }));
}

/**
 * Runs `work` now, a second after each run, and after each change, until `signal` aborts. Runs never
 * overlap, so a busy server is asked less often.
 * @param {AbortSignal} signal
 * @param {() => Promise<unknown>} work
 * @param {(error: unknown) => void} onError
 * @returns {() => void} Asks for a run now.
 */
export function poll(signal, work, onError = console.warn) {
  let wake = () => {};
  const refresh = () => wake();
  changes.addEventListener("change", refresh, { signal });
  queueMicrotask(async () => {
    while (!signal.aborted) {
      const woken = new Promise((done) => {
        wake = () => done(null);
      });
      await work().catch((error) => isOutage(error) || signal.aborted || onError(error));
      await Promise.race([woken, sleep(1000)]);
      await whenVisible();
    }
  });
  return refresh;
}
