// The simulated clock, and snapshots.
import { change, read } from "../core/api.js";
import { div, h, span, update } from "../core/dom.js";
import { farm, onFarm } from "../core/farm.js";
import { clockTime, counted, parseDuration, seconds } from "../core/format.js";
import { poll } from "../core/poll.js";
import { confirmFirst } from "../widgets/dialog.js";
import { form, submit, textInput } from "../widgets/form.js";
import { button, card, emptyState, heading, iconButton } from "../widgets/parts.js";
import { toast } from "../widgets/toast.js";

const rates = [0.1, 1, 10, 100, 1000];
const steps = ["10ms", "100ms", "1s", "10s", "1m", "1h"];

let rateBeforePause = 1;

/** @param {number | string} rate */
const setRate = (rate) => change("SetClock", { rate });

/** @param {string} text */
const advance = (text) => change("AdvanceClock", { duration: parseDuration(text) });

export function toggleClock() {
  const rate = farm.server?.clock.rate ?? 0;
  if (rate > 0) rateBeforePause = rate;
  return setRate(rate > 0 ? 0 : rateBeforePause);
}

/** @param {Server["clock"]} clock */
function clockFace({ now, rate }) {
  return [
    div(
      "heading",
      h("strong", { class: "face", role: "timer" }, clockTime(seconds(now), 3)),
      button(rate > 0 ? "Pause" : "Run", toggleClock, {
        icon: rate > 0 ? "pause" : "play",
        style: "primary",
      }),
    ),
    h(
      "p",
      { class: "muted" },
      rate > 0 ? `Running at ×${rate}.` : "Paused. Whatever takes time waits for an advance.",
    ),
    h("h3", {}, "Speed"),
    div(
      "segments",
      rates.map((choice) =>
        button(`×${choice}`, () => setRate(choice), { pressed: choice === rate }),
      ),
    ),
  ];
}

/** @param {AbortSignal} signal */
function clockCard(signal) {
  const face = div("stack");
  onFarm(signal, () => update(face, farm.server && clockFace(farm.server.clock)));
  const rate = textInput({
    "aria-label": "Speed",
    placeholder: "Another, up to 10000",
    required: true,
  });
  const step = textInput({
    "aria-label": "Advance by",
    placeholder: "Such as 2m 30s",
    required: true,
  });
  return card(
    "Clock",
    face,
    form("inline", () => setRate(rate.value), rate, submit("Set speed", "")),
    h("h3", {}, "Advance"),
    div(
      "segments",
      steps.map((text) => button(`+${text}`, () => advance(text))),
    ),
    form("inline", () => advance(step.value), step, submit("Advance", "")),
  );
}

/** @param {Snapshot} snapshot */
function snapshotRow({ name, saved_at, device_count }) {
  const restore = async () => {
    await change("RestoreSnapshot", { name });
    toast(`Restored ${name}`);
  };
  return h(
    "li",
    { "data-key": name },
    div(
      "grow",
      h("b", {}, name),
      h("small", {}, `${counted(device_count, "device")} · ${new Date(saved_at).toLocaleString()}`),
    ),
    button("Restore", () =>
      confirmFirst(
        "Restore",
        name,
        "The fleet and its stored state go back to the snapshot, and devices restart.",
        restore,
      ),
    ),
    iconButton("remove", `Delete ${name}`, () =>
      confirmFirst("Delete", name, "The farm stays as it is.", () =>
        change("DeleteSnapshot", { name }),
      ),
    ),
  );
}

/** @param {AbortSignal} signal */
function snapshotCard(signal) {
  const list = div("");
  poll(signal, async () => {
    const { snapshots } = await read("ListSnapshots");
    update(
      list,
      snapshots.length === 0
        ? emptyState("No snapshots", "A snapshot keeps the fleet and every device's stored state.")
        : h("ul", { class: "list", "aria-label": "Snapshots" }, snapshots.map(snapshotRow)),
    );
  });
  const name = textInput({ "aria-label": "Snapshot name", placeholder: "Name", required: true });
  const save = async () => {
    await change("SaveSnapshot", { name: name.value });
    name.value = "";
  };
  return card(
    "Snapshots",
    form("inline", save, name, submit("Save")),
    list,
    farm.server?.ephemeral &&
      span("muted", "This farm is ephemeral, so its snapshots end with it."),
  );
}

/** @param {AbortSignal} signal */
export function timeView(signal) {
  return div(
    "view",
    heading("Time", "Stop the devices' clock, hurry it, or go back to a saved state."),
    div("columns", clockCard(signal), snapshotCard(signal)),
  );
}
