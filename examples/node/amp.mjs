// Drives a running farm from Node, with nothing but the .proto files:
//   npm install && node amp.mjs
import { once } from "node:events";
import { connect } from "node:net";
import { createInterface } from "node:readline";
import { fileURLToPath } from "node:url";
import { promisify } from "node:util";
import { credentials, loadPackageDefinition, Metadata } from "@grpc/grpc-js";
import { loadSync } from "@grpc/proto-loader";

// The same place in a checkout and under /usr/share/wirefarm.
const protos = process.env.WIREFARM_PROTO ?? fileURLToPath(new URL("../../proto", import.meta.url));
/** @type {any} */
const api = loadPackageDefinition(
  loadSync("wirefarm/v1/service.proto", { includeDirs: [protos], longs: Number, defaults: true }),
);
const server = process.env.WIREFARM_SERVER ?? "127.0.0.1:50051";
const farm = new api.wirefarm.v1.FarmService(server, credentials.createInsecure(), {
  "grpc.enable_http_proxy": 0,
});
const metadata = new Metadata();
if (process.env.WIREFARM_TOKEN) {
  metadata.set("authorization", `Bearer ${process.env.WIREFARM_TOKEN}`);
}

/**
 * @param {string} method
 * @param {object} request
 * @returns {Promise<any>}
 */
const call = (method, request) => promisify(farm[method]).call(farm, request, metadata);

const target = "node-amp";
const { devices } = await call("CreateDevice", {
  device: { name: target, model: "sr", endpoints: ["tcp://127.0.0.1:0"] },
  faults: [{ kind: "drop", direction: "from_device", count: 1 }],
});
try {
  const { hostname, port } = new URL(devices[0].endpoints[0].url);
  const line = connect(Number(port), hostname);
  const replies = createInterface(line);

  await call("SetProperties", { target, properties: { fields: { volume: { numberValue: -20 } } } });
  const { journalCursor } = await call("GetServer", {});

  line.write("@VOL:?\r");
  const { entry } = await call("WaitForEntry", {
    filter: { selector: target, kinds: ["fault"], direction: "from_device" },
    after: journalCursor,
  });
  console.log(`lost: ${entry.data.toString().trim()}`);

  line.write("@VOL:?\r");
  const [reply] = await once(replies, "line");
  console.log(`retried: ${reply}`);
  line.destroy();
} finally {
  await call("DeleteDevices", { target });
  farm.close();
}
