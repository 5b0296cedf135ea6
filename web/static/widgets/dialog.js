import { div, h } from "../core/dom.js";
import { form, submit } from "./form.js";
import { button } from "./parts.js";

/**
 * A modal form that closes once `work` has succeeded.
 * @param {{title: string, verb: string, danger?: boolean}} words
 * @param {import("../core/dom.js").Child} content
 * @param {() => unknown} work
 */
export function openDialog({ title, verb, danger }, content, work) {
  const dialog = h("dialog", { "aria-label": title });
  dialog.onclose = () => dialog.remove();
  const finish = async () => {
    await work();
    dialog.close();
  };
  const cancel = button("Cancel", () => dialog.close());
  const buttons = div("tools end", cancel, submit(verb, danger ? "primary danger" : "primary"));
  dialog.append(form("stack", finish, h("h2", {}, title), content, buttons));
  document.body.append(dialog);
  dialog.showModal();
}

/** @param {string} verb @param {string} name @param {string} consequence @param {() => unknown} work */
export function confirmFirst(verb, name, consequence, work) {
  openDialog({ title: `${verb} ${name}?`, verb, danger: true }, h("p", {}, consequence), work);
}
