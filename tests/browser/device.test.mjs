import assert from "node:assert/strict";
import { until } from "./harness.mjs";
import { amp, click, enter, field, follow, journal, module, scenario, see } from "./steps.mjs";

scenario(
  "a changed property reaches a TCP client as a frame",
  { route: "devices/amp" },
  async (page, farm) => {
    const gateway = await farm.connect("amp");
    gateway.write("@AST:F\r");
    await until(async () => (await field(page, "feedback").inputValue()) === "15");
    await enter(page, "volume", "-21");
    await until(() => gateway.heard.includes("@VOL:-21\r"));
    await see(journal(page), "40 56 4F 4C 3A 2D 32 31 0D");
    await field(page, "mute").check();
    await until(() => gateway.heard.includes("@AMT:2\r"));
  },
);

scenario(
  "a refused value stays, with the reason, until Escape",
  { route: "devices/amp" },
  async (page, farm) => {
    await enter(page, "volume", "99");
    await see(page.getByRole("alert"), "-71 to 18");
    await farm.call("SetProperties", { target: "amp", properties: { bass: 3 } });
    await until(async () => (await field(page, "bass").inputValue()) === "3");
    assert.equal(await field(page, "volume").inputValue(), "99");
    await field(page, "volume").press("Escape");
    assert.equal(await field(page, "volume").inputValue(), "-40");
  },
);

scenario(
  "an added fault hits, shows in line, and can be removed",
  { route: "devices/amp/faults" },
  async (page, farm) => {
    const gateway = await farm.connect("amp");
    await field(page, "kind").selectOption("truncate");
    await field(page, "direction").selectOption("from_device");
    await field(page, "keep").fill("3");
    await page.getByText("When it strikes").click();
    await field(page, "duration").fill("1m 30s");
    await click(page, "Add fault");
    const faults = page.getByRole("list", { name: "Faults" });
    await see(faults, "0 hits");
    assert.equal((await farm.call("ListFaults")).faults[0].fault.duration, "90s");
    gateway.write("@PWR:?\r");
    await see(faults, "1 hit");
    await see(journal(page), "truncate");
    await click(page, "Remove fault 1");
    await see(page, "No faults");
    gateway.write("@PWR:?\r");
    await until(() => gateway.heard === "@PW@PWR:2\r");
  },
);

scenario("a misspelt command gets a warning", { route: "devices/amp/faults" }, async (page) => {
  await page.getByText("When it strikes").click();
  await field(page, "command").fill("VOLL");
  await click(page, "Add fault");
  await see(page, "unknown command 'VOLL'; did you mean 'VOL'?");
  await see(page.getByRole("list", { name: "Faults" }), "0 hits");
});

scenario(
  "typing in the hex view edits the EEPROM, and changes are marked",
  { route: "devices/module/memory" },
  async (page, farm) => {
    const memory = { target: "module", memory: "eeprom" };
    const stored = async () =>
      Buffer.from(
        (await farm.call("ReadMemory", { ...memory, length: 6 })).data,
        "base64",
      ).toString("hex");
    await page.locator(".pairs span").nth(1).click();
    await page.keyboard.type("c0de");
    await page.keyboard.press("ArrowRight");
    await page.keyboard.type("42");
    await see(page, "3 bytes edited");
    assert.equal(await stored(), "ffffffffffff");
    await page.keyboard.press("Enter");
    await see(page, "3 bytes changed");
    assert.equal(await stored(), "ffc0deff42ff");

    await click(page, "Clear marks");
    await farm.call("WriteMemory", { ...memory, offset: 6000, data: "qg==" });
    await click(page, "Next");
    assert.equal(await page.locator(".pairs .changed").textContent(), "AA");
    await see(page, "0x1770");
  },
);

const markup = `<img src=x onerror="throw 1"><b>`;
const marked = {
  devices: [
    { ...amp, labels: { note: markup } },
    { ...module, properties: { name: markup } },
  ],
};

scenario(
  "markup in a name, a label or a payload is plain text",
  { route: "fleet", fleet: marked },
  async (page, farm) => {
    const seeAsText = async (scope, text = markup) => {
      await see(scope, text);
      assert.equal(await page.locator("img").count(), 0);
    };
    await seeAsText(page.getByRole("table"));
    await click(page, "Add device");
    await enter(page, "name", markup);
    await seeAsText(page.getByRole("dialog"));
    await click(page, "Cancel");

    await follow(page, "module");
    await until(async () => (await field(page, "name").inputValue()) === markup);
    await enter(page, "name", `${markup}!`);
    await seeAsText(journal(page));

    await follow(page, "Traffic");
    await farm.call("SendBytes", { target: "module", direction: "to_device", text: markup });
    (await farm.connect("amp")).write("@<img src=x>\r");
    await journal(page).getByRole("option").filter({ hasText: "→ in" }).first().click();
    await seeAsText(page.locator(".detail"), markup.slice(0, 16));
    await follow(page, "Findings");
    await seeAsText(page.getByRole("list", { name: "Findings" }), "<img src=x>");
  },
);

scenario(
  "the console speaks as either side, and power and actions work",
  { route: "devices/amp" },
  async (page, farm) => {
    const gateway = await farm.connect("amp");
    await enter(page, "Bytes to send", "@VOL:0-07\\r");
    await until(async () => (await farm.get("amp", "volume")) === -7);
    await field(page, "Send as").selectOption("from_device");
    await field(page, "Notation").selectOption("hex");
    await enter(page, "Bytes to send", "01 fe");
    await until(() => gateway.heard.endsWith("\x01\xfe"));
    await click(page, "Power off");
    await page.getByRole("button", { name: "Power on" }).waitFor();
    assert.equal((await farm.call("GetDevice", { name: "amp" })).device.powered, false);

    await page.goto(`${farm.url}#/devices/module/actions`);
    const action = page.getByRole("form", { name: "send_data" });
    await enter(action, "data", "not hex");
    await see(action.getByRole("alert"), "hexadecimal");
    // A packet from the LAN makes its sender the module's master.
    await farm.call("SendBytes", {
      target: "module",
      direction: "to_device",
      hex: "04 10 AA BB 79",
    });
    await enter(action, "data", "CA FE");
    await see(page, "Ran send_data");
  },
);
