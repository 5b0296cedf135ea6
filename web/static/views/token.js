// Asks for the token of a server that has one.
import { setToken } from "../core/api.js";
import { div, h } from "../core/dom.js";
import { farm, lookAtFarm } from "../core/farm.js";
import { form, submit } from "../widgets/form.js";
import { card } from "../widgets/parts.js";

export function tokenView() {
  const input = h("input", {
    type: "password",
    autocomplete: "current-password",
    "aria-label": "Token",
    required: true,
    autofocus: true,
  });
  async function unlock() {
    if (!/^[ -~]*$/.test(input.value)) throw new Error("a token is printable ASCII");
    setToken(input.value.trim());
    await lookAtFarm();
    if (farm.status === "locked") throw new Error("the token is wrong");
  }
  const advice =
    "It is the one from --token-file or WIREFARM_TOKEN. A container that was given neither " +
    "prints its token at the top of its log. This tab keeps it until it closes.";
  return div(
    "view alone",
    card(
      "This farm needs a token",
      h("p", { class: "muted" }, advice),
      form("inline", unlock, input, submit("Unlock")),
    ),
  );
}
