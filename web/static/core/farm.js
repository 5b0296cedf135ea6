// What every view needs to know: whether the server is there, its state, and its models.
import { ApiError, read } from "./api.js";
import { poll } from "./poll.js";
import { Rates } from "./rates.js";

const updates = new EventTarget();

export const farm = {
  /** @type {"connecting" | "live" | "offline" | "locked"} */
  status: "connecting",
  /** @type {Server | undefined} */
  server: undefined,
  /** @type {Catalogue} */
  catalogue: { models: [], bus_kinds: [], fault_kinds: [] },
  rates: new Rates(),
};

/** Calls back now and after each look at the server. @param {AbortSignal} signal @param {() => void} listener */
export function onFarm(signal, listener) {
  updates.addEventListener("update", listener, { signal });
  listener();
}

export async function lookAtFarm() {
  try {
    const server = await read("GetServer", {}, AbortSignal.timeout(10_000));
    // The server that comes back may be another release.
    if (farm.status !== "live") farm.catalogue = await read("ListModels");
    farm.server = server;
    farm.rates.add(server.activity);
    farm.status = "live";
  } catch (error) {
    const locked = error instanceof ApiError && error.code === "UNAUTHENTICATED";
    farm.status = locked ? "locked" : "offline";
  }
  updates.dispatchEvent(new Event("update"));
}

export function watchFarm() {
  poll(new AbortController().signal, lookAtFarm);
}

/** @param {Device | Bus} unit */
export function modelOf(unit) {
  return "kind" in unit
    ? farm.catalogue.bus_kinds.find((kind) => kind.name === unit.kind)
    : farm.catalogue.models.find((model) => model.name === unit.model);
}
