import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import fs from "node:fs";
import { until } from "./harness.mjs";
import { amp, click, enter, field, follow, journal, scenario, see } from "./steps.mjs";

scenario(
  "a capture of several pages names the right port in Wireshark",
  { fleet: { devices: [{ ...amp, count: 2 }] }, route: "traffic" },
  async (page, farm) => {
    for (const [name, requests] of [
      ["amp-1", 1],
      ["amp-2", 6000],
    ]) {
      const gateway = await farm.connect(name);
      gateway.write("@PWR:?\r".repeat(requests));
      await until(() => gateway.heard.length === 7 * requests);
    }
    const downloading = page.waitForEvent("download");
    await click(page, "pcapng");
    const file = await (await downloading).path();
    const ports = execFileSync("tshark", ["-r", file, "-Tfields", "-eframe.interface_name"], {
      encoding: "utf8",
      stdio: "pipe",
    });
    assert.equal(ports, "amp-1.serial\n".repeat(2) + "amp-2.serial\n".repeat(12_000));
  },
);

scenario(
  "traffic can be paused, filtered and captured",
  { route: "traffic?kinds=frame" },
  async (page, farm) => {
    const gateway = await farm.connect("amp");
    const rows = journal(page).getByRole("option");
    gateway.write("@PWR:?\r");
    await until(async () => (await rows.count()) === 2);
    await click(page, "Pause");
    gateway.write("@VOL:?\r");
    await until(() => gateway.heard.includes("VOL"));
    const downloading = page.waitForEvent("download");
    await click(page, "pcapng");
    const capture = fs.readFileSync(await (await downloading).path());
    assert.equal(capture.toString("hex", 0, 4), "0a0d0d0a");
    assert(capture.includes("@VOL:-40\r"));
    assert.equal(await rows.count(), 2);

    await click(page, "Resume");
    await until(async () => (await rows.count()) === 4);
    await field(page, "Find").fill("56 4f 4c");
    await field(page, "Direction").selectOption("to_device");
    await until(async () => (await rows.count()) === 1);
    await page.reload();
    await see(rows, "VOL");
    assert.equal(await rows.count(), 1);
  },
);

scenario(
  "the clock is advanced and scaled, and a snapshot restored",
  { route: "time" },
  async (page, farm) => {
    await click(page, "+10s");
    await enter(page, "Advance by", "1m 250ms");
    await see(page.getByRole("timer"), "00:01:10.250");
    await click(page, "×10");
    await see(page, "Running at ×10");
    await click(page, "Pause");
    await until(async () => (await farm.call("GetServer")).clock.rate === 0);

    await enter(page, "Snapshot name", "before");
    await see(page, "2 devices");
    await farm.call("SetProperties", { target: "amp", properties: { volume: 1 } });
    await click(page, "Restore");
    await click(page.getByRole("dialog"), "Restore");
    await until(async () => (await farm.get("amp", "volume")) === -40);
  },
);

scenario(
  "an empty farm says so, and devices come and go",
  { route: "", fleet: {} },
  async (page, farm) => {
    await see(page, "The farm has no devices");
    await click(page, "Add device");
    await field(page, "model").selectOption("sr");
    await field(page, "endpoints").fill("tcp://127.0.0.1:0");
    await enter(page, "name", "amp");
    await click(page, "Copy amp/tcp, idle");
    await see(page, "Copied");
    const { endpoint } = await farm.call("GetEndpoint", { id: "amp/tcp" });
    assert.equal(await page.evaluate(() => navigator.clipboard.readText()), endpoint.url);
    await click(page, "Remove amp");
    await click(page, "Remove");
    await see(page, "The farm has no devices");
  },
);

const crowd = { devices: [amp, { name: "unit", model: "sr", count: 9999 }] };

scenario(
  "of 10,000 devices, only those in sight are fetched and drawn",
  { route: "fleet", fleet: crowd },
  async (page) => {
    await see(page, "10,000 devices");
    const sizes = [];
    page.on("request", (request) => {
      if (request.url().endsWith("ListDevices")) sizes.push(request.postDataJSON().page_size);
    });
    await page.getByRole("rowgroup").press("End");
    await see(page, "unit-9999");
    assert((await page.getByRole("row").count()) < 50);
    assert(sizes.length > 0 && sizes.every((size) => size > 0 && size < 150), String(sizes));

    await page.keyboard.press("/");
    await page.keyboard.type("t-777");
    await see(page, "11 devices");
    await field(page, "Search").fill("");
    await follow(page, "room=lab");
    await see(page, /^1 device$/);
  },
);

scenario(
  "a page with the token says when the server goes, and follows the next",
  { route: "traffic", token: "open, sesame" },
  async (page, farm) => {
    await enter(page, "Token", "open");
    await see(page, "the token is wrong");
    await enter(page, "Token", "open, sesame");
    await farm.call("SetPower", { target: "module", state: "cycle" });
    await see(journal(page), "module");
    await farm.stop();
    await see(page, "The server does not answer");
    await farm.start({ devices: [{ ...amp, name: "next" }] });
    await farm.call("SetPower", { target: "next", state: "cycle" });
    await see(journal(page), "next");
    assert.equal(await journal(page).getByText("module").count(), 0);
    await farm.call("SendBytes", { target: "next", text: "@NEW:1\r" });
    await see(journal(page), "NEW");
    await page.getByText("The server does not answer").waitFor({ state: "detached" });
  },
);

scenario(
  "a flood of frames is sampled, and the newest is still shown",
  { route: "traffic?direction=to_device", fleet: { devices: [{ ...amp, count: 5 }] } },
  async (page, farm) => {
    const send = (target, text) => farm.call("SendBytes", { target, text, direction: "to_device" });
    await send("amp-1", "@VOL:?\r");
    await see(journal(page), "VOL");
    await send("*", "@PWR:?\r".repeat(1000));
    await send("amp-1", "@AMT:?\r");
    await see(journal(page), "AMT");
    assert((await journal(page).getByRole("option").count()) < 60);
    await field(page, "Find").fill("VOL");
    await see(journal(page), "Entries are left out here");
  },
);

const phone = { width: 360, height: 740 };

scenario(
  "no view is wider than a phone, and the theme is remembered",
  { route: "fleet", viewport: phone },
  async (page, farm) => {
    const views = {
      fleet: "room=lab",
      traffic: "Nothing yet",
      faults: "No faults",
      findings: "No findings",
      time: "No snapshots",
      "devices/amp": "volume",
      "devices/module/memory": "0010",
    };
    for (const [route, text] of Object.entries(views)) {
      await page.goto(`${farm.url}#/${route}`);
      await page.getByText(text).first().waitFor({ state: "attached" });
      assert.equal(
        await page.getByRole("main").evaluate((main) => main.scrollWidth),
        phone.width,
        route,
      );
      const overflowing = await page
        .locator(".tabs, .plot")
        .evaluateAll((parts) => parts.filter((part) => part.scrollWidth > part.clientWidth).length);
      assert.equal(overflowing, 0, route);
    }
    await click(page, "Switch between light and dark");
    await page.reload();
    const background = await page.evaluate(() => getComputedStyle(document.body).backgroundColor);
    assert.equal(background, "rgb(13, 17, 20)");
  },
);
