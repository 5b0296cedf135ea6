// Runs the real server and a real Chromium. WIREFARM_BINARY and CHROMIUM pick other programs.
import assert from "node:assert/strict";
import { execFileSync, spawn } from "node:child_process";
import { once } from "node:events";
import fs from "node:fs";
import net from "node:net";
import os from "node:os";
import path from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { chromium } from "playwright-core";

const binary =
  process.env.WIREFARM_BINARY ?? fileURLToPath(new URL("../../build/wirefarm", import.meta.url));
export const patience = 30_000;

export function launchBrowser() {
  const found = () =>
    execFileSync("sh", ["-c", "command -v chromium"], { encoding: "utf8" }).trim();
  return chromium.launch({
    executablePath: process.env.CHROMIUM ?? found(),
    args: [
      "--disable-gpu",
      "--disable-quic",
      "--disable-background-networking",
      "--no-proxy-server",
    ],
  });
}

/** Polls until the condition is true, and returns its value. */
export async function until(condition) {
  for (const deadline = Date.now() + patience; ; await sleep(20)) {
    const value = await condition();
    if (value) return value;
    assert(Date.now() < deadline, `this never came true: ${condition}`);
  }
}

export class Farm {
  #directory = fs.mkdtempSync(path.join(os.tmpdir(), "wirefarm-"));
  #sockets = [];
  #process;
  #ready = { http: "127.0.0.1:0" };

  constructor(token = "") {
    this.token = token;
  }

  /** A second start uses the same HTTP port. */
  async start(fleet, clock = "manual") {
    const [file, ready] = ["fleet.json", "ready.json"].map((name) =>
      path.join(this.#directory, name),
    );
    fs.writeFileSync(file, JSON.stringify(fleet));
    const flags = ["--ephemeral", "--clock", clock, "--grpc", "127.0.0.1:0", "--ready-file", ready];
    this.#process = spawn(binary, ["serve", file, "--http", this.#ready.http, ...flags], {
      env: { WIREFARM_TOKEN: this.token },
      stdio: ["ignore", "ignore", "inherit"],
    });
    await until(() => fs.existsSync(ready) || this.#process.exitCode !== null);
    this.#ready = JSON.parse(fs.readFileSync(ready, "utf8"));
    this.url = `http://${this.#ready.http}/`;
    return this;
  }

  async stop() {
    for (const socket of this.#sockets) socket.destroy();
    if (this.#process.kill()) await once(this.#process, "exit");
    assert.equal(this.#process.exitCode, 0);
  }

  async close() {
    await this.stop();
    fs.rmSync(this.#directory, { recursive: true });
  }

  async call(method, request = {}) {
    const headers = { Authorization: `Bearer ${this.token}` };
    const response = await fetch(`${this.url}v1/${method}`, {
      method: "POST",
      headers,
      body: JSON.stringify(request),
    });
    const body = await response.json();
    assert(response.ok, JSON.stringify(body));
    return body;
  }

  async get(target, name) {
    return (await this.call("GetProperties", { target })).devices[0].properties[name];
  }

  endpoint(owner) {
    return this.#ready.endpoints.find((at) => at.owner === owner && at.url.startsWith("tcp")).url;
  }

  /** A TCP client that the device has seen. Its `heard` is all that it has received. */
  async connect(owner) {
    const { hostname, port } = new URL(this.endpoint(owner));
    const socket = net.connect(Number(port), hostname).setEncoding("latin1");
    socket.heard = "";
    socket.on("data", (text) => {
      socket.heard += text;
    });
    this.#sockets.push(socket);
    const filter = { selector: owner, kinds: ["connection"] };
    await this.call("WaitForEntry", { filter, after: 0, timeout: "30s" });
    return socket;
  }
}

/** Runs `body` with a farm and a page that shows `route`. A script error in the page fails it. */
export async function withDashboard(browser, { fleet, route, token, viewport }, body) {
  const farm = await new Farm(token).start(fleet);
  const page = await browser.newPage({
    viewport,
    permissions: ["clipboard-read", "clipboard-write"],
  });
  const errors = [];
  page.setDefaultTimeout(patience);
  page.on("pageerror", (error) => errors.push(error.message));
  page.on("console", (message) => {
    // Chromium also logs each request that the server refuses.
    const refusal = /^(Failed to load resource|WebSocket)/.test(message.text());
    if (message.type() === "error" && !refusal) errors.push(message.text());
  });
  try {
    await page.goto(`${farm.url}#/${route}`);
    await body(page, farm);
    assert.deepEqual(errors, []);
  } finally {
    await page.close();
    await farm.close();
  }
}
