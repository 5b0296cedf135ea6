// A form for each of a model's actions.
import { change } from "../core/api.js";
import { div, h } from "../core/dom.js";
import { fields, form, submit } from "../widgets/form.js";
import { toast } from "../widgets/toast.js";

/** @param {string} target @param {OperationSpec} action */
function actionForm(target, { name, summary, parameters }) {
  const { element, values } = fields(parameters);
  async function run() {
    await change("RunAction", { target, action: name, arguments: values() });
    toast(`Ran ${name}`);
  }
  const title = div("grow", h("b", { class: "mono" }, name), h("small", {}, summary));
  const result = form("stack action", run, div("tools", title, submit("Run", "")), element);
  result.ariaLabel = name;
  return result;
}

/** @param {string} target @param {Model} model */
export function actionsTab(target, { actions }) {
  return div(
    "pane",
    actions.map((action) => actionForm(target, action)),
  );
}
