// The devices on a bus, with the properties that its picture shows.
import { read } from "../core/api.js";
import { farm } from "../core/farm.js";

/** @typedef {Device & {values: Values}} Member */

const mostMembers = 256;

/** @param {string} bus @param {string[]} wanted A model need not have them all. */
export async function readMembers(bus, wanted) {
  const { devices, total } = await read("ListDevices", {
    selector: `bus=${bus}`,
    page_size: mostMembers,
  });
  const models = farm.catalogue.models.filter(({ name }) =>
    devices.some(({ model }) => model === name),
  );
  const pages = models.map(async ({ name, properties }) => {
    const names = wanted.filter((key) => properties.some((spec) => spec.name === key));
    const request = { target: `bus=${bus},model=${name}`, names, page_size: mostMembers };
    return names.length > 0 ? (await read("GetProperties", request)).devices : [];
  });
  const values = new Map(
    (await Promise.all(pages)).flat().map(({ name, properties }) => [name, properties]),
  );
  /** @type {Member[]} */
  const members = devices.map((device) => ({ ...device, values: values.get(device.name) ?? {} }));
  return { members, total };
}
