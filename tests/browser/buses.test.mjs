import assert from "node:assert/strict";
import { until } from "./harness.mjs";
import { follow, scenario, see } from "./steps.mjs";

const arcnet = {
  buses: [{ name: "ring", kind: "arcnet" }],
  devices: [{ name: "node", model: "arcnet", count: 4, bus: "ring" }],
};

scenario(
  "the ARCNET ring follows a node's loss and a cut cable",
  { route: "buses/ring", fleet: arcnet },
  async (page, farm) => {
    const seeRing = (order) =>
      page.getByRole("group", { name: `Token order: ${order}`, exact: true }).waitFor();
    const settle = () => farm.call("AdvanceClock", { duration: "10s" });
    await settle();
    await seeRing("1, 2, 3, 4");
    const history = page.getByRole("list", { name: "Reconfigurations" }).getByRole("listitem");
    const before = await until(() => history.count());

    await farm.call("SetPower", { target: "node-2", state: "off" });
    await settle();
    await seeRing("1, 3, 4");
    await see(page, "Not in the ringnode-2");

    await farm.call("AddFault", {
      fault: { target: "ring", kind: "cut_cable", parameters: { above: 1 } },
    });
    await settle();
    await seeRing("3, 4");
    await until(async () => (await history.count()) > before);
  },
);

const rs485 = {
  buses: [{ name: "plant", kind: "rs485", timing: "instant", endpoints: ["tcp://127.0.0.1:0"] }],
  devices: [
    {
      name: "meter",
      model: "webchip",
      bus: "plant",
      properties: { device_id: "99 80 00 00 00 00 01" },
    },
    { name: "pump", model: "webchip", bus: "plant" },
  ],
};

scenario(
  "the RS-485 line shows who a gateway has registered",
  { route: "fleet", fleet: rs485 },
  async (page, farm) => {
    await follow(page.getByRole("list", { name: "Buses" }), "plant");
    await see(page, "0 of 2");
    const gateway = await farm.connect("plant");
    // CONT, to the meter.
    gateway.write(Buffer.from("1b011b010000000199800000000001d8001f001b17d5cd", "hex"));
    await see(page, "1 of 2");
    const states = await page
      .getByRole("list", { name: "Devices on the line" })
      .locator(".state")
      .allTextContents();
    assert.deepEqual(states, ["registered", "not registered"]);
  },
);
