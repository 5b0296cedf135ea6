// What the scenarios share: a small fleet, and the things that a person does on a page.
import assert from "node:assert/strict";
import path from "node:path";
import { test } from "node:test";
import { launchBrowser, withDashboard } from "./harness.mjs";

export const amp = {
  name: "amp",
  model: "sr",
  timing: "instant",
  labels: { room: "lab" },
  endpoints: ["tcp://127.0.0.1:0"],
};
export const module = { name: "module", model: "ip71x", timing: "instant" };
const fleet = { devices: [amp, module] };

export const click = (page, name) => page.getByRole("button", { name, exact: true }).click();
export const follow = (page, name) => page.getByRole("link", { name, exact: true }).click();
export const field = (page, name) => page.getByLabel(name, { exact: true });
export const see = (scope, text) => scope.getByText(text).first().waitFor();
export const journal = (page) => page.getByRole("listbox", { name: "Journal" });

export async function enter(page, name, text) {
  await field(page, name).fill(text);
  await field(page, name).press("Enter");
}

const cases = [];

export function scenario(name, options, body) {
  cases.push({ name, options: { fleet, ...options }, body });
}

// A file has declared its scenarios by the time that the browser is up. They share it, a few at once
// because they mostly wait.
test(path.basename(process.argv[1]), { concurrency: 3 }, async (context) => {
  const browser = await launchBrowser();
  const run = ({ name, options, body }) =>
    context.test(name, () => withDashboard(browser, options, body));
  await Promise.all(cases.map(run)).finally(() => browser.close());
  assert.notEqual(cases.length, 0);
});
