// Small pieces that several views use.
import { div, h, span } from "../core/dom.js";
import { icon } from "./icons.js";
import { attempt } from "./toast.js";

/** @import { Child } from "../core/dom.js" */
/** @import { IconName } from "./icons.js" */

/**
 * @param {string} label
 * @param {() => unknown} work
 * @param {{icon?: IconName, style?: string, pressed?: boolean}} look
 */
export function button(label, work, look = {}) {
  const pressed = look.pressed === undefined ? undefined : String(look.pressed);
  return h(
    "button",
    { type: "button", class: look.style, "aria-pressed": pressed, onclick: () => attempt(work) },
    look.icon && icon(look.icon),
    label,
  );
}

/** @param {IconName} name @param {string} label @param {() => unknown} work */
export function iconButton(name, label, work) {
  const onclick = () => attempt(work);
  return h(
    "button",
    { type: "button", class: "bare", title: label, "aria-label": label, onclick },
    icon(name),
  );
}

/** @param {string} title @param {Child[]} advice */
export function emptyState(title, ...advice) {
  return div(
    "empty",
    h("h2", {}, title),
    advice.map((line) => h("p", {}, line)),
  );
}

/** @param {string} title @param {Child[]} content */
export function card(title, ...content) {
  return h("section", { class: "card padded" }, h("h2", {}, title), ...content);
}

/** @param {string} title @param {string} summary @param {Child[]} tools */
export function heading(title, summary, ...tools) {
  return div("heading", div("", h("h1", {}, title), h("p", {}, summary)), div("tools", ...tools));
}

/** @param {string} label @param {Child} value */
export function figure(label, value, tone = "") {
  return div(`figure ${tone}`, span("label", label), h("strong", {}, value));
}

/** @param {string} name @param {BlobPart[]} parts */
export function download(name, parts) {
  const href = URL.createObjectURL(new Blob(parts));
  h("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
