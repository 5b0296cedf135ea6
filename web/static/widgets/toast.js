// Short notices that go away by themselves.
import { messageOf } from "../core/api.js";
import { div, h } from "../core/dom.js";

export const toasts = h("div", { class: "toasts", role: "status" });

/** @param {string} text */
export function toast(text, failed = false) {
  const notice = div(failed ? "toast failed" : "toast", text);
  toasts.replaceChildren(notice);
  setTimeout(() => notice.remove(), failed ? 8000 : 2500);
}

/** Runs `work`, and says why if it fails. @param {() => unknown} work */
export async function attempt(work) {
  try {
    await work();
  } catch (error) {
    toast(messageOf(error), true);
  }
}
