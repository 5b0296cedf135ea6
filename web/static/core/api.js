// The JSON API and its WebSocket.
import { toHex } from "./format.js";

export class ApiError extends Error {
  /** @param {string} code @param {string} message */
  constructor(code, message) {
    super(message);
    this.code = code;
  }
}

/** Has a "change" event each time that this page has changed the farm. */
export const changes = new EventTarget();

const token = () => sessionStorage.getItem("token") ?? "";

/** @param {string} text It is kept until the tab closes. */
export const setToken = (text) => sessionStorage.setItem("token", text);

/** @param {string} method @param {object} request @param {AbortSignal} [signal] */
async function post(method, request, signal) {
  /** @type {Record<string, string>} */
  const headers = { "Content-Type": "application/json" };
  if (token()) headers.Authorization = `Bearer ${token()}`;
  const options = { method: "POST", headers, body: JSON.stringify(request), signal };
  const body = await fetch(`v1/${method}`, options)
    .then((response) => response.json())
    .catch(() => ({ error: { code: "OFFLINE", message: "the server does not answer" } }));
  if (body.error) throw new ApiError(body.error.code, body.error.message);
  return body;
}

/**
 * @template {keyof Responses} Method
 * @param {Method} method
 * @param {AbortSignal} [signal]
 * @returns {Promise<Responses[Method]>}
 */
export function read(method, request = {}, signal = undefined) {
  return post(method, request, signal);
}

/** @param {string} method @param {object} request @returns {Promise<{warnings?: {text: string}[]}>} */
export async function change(method, request) {
  const response = await post(method, request);
  changes.dispatchEvent(new Event("change"));
  return response;
}

/**
 * Streams the journal until `signal` aborts. Fails if the server ends the stream.
 * @param {object} request
 * @param {AbortSignal} signal
 * @param {(batch: Entries) => void} onBatch
 * @returns {Promise<void>}
 */
export function watchJournal(request, signal, onBatch) {
  const url = new URL("v1/WatchJournal", location.href).href.replace(/^http/, "ws");
  const secret = toHex(new TextEncoder().encode(token()), "");
  const socket = new WebSocket(url, secret ? ["wirefarm", `bearer.${secret}`] : []);
  return new Promise((resolve, reject) => {
    signal.addEventListener("abort", () => {
      socket.close();
      resolve();
    });
    socket.onopen = () => socket.send(JSON.stringify(request));
    socket.onclose = () => reject(new ApiError("OFFLINE", "the server closed the stream"));
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.error) reject(new ApiError(message.error.code, message.error.message));
      else onBatch(message);
    };
  });
}

/** Whether the page as a whole already shows this failure. @param {unknown} error */
export function isOutage(error) {
  return error instanceof ApiError && ["OFFLINE", "UNAUTHENTICATED"].includes(error.code);
}

/** @param {unknown} error */
export const messageOf = (error) => (error instanceof Error ? error.message : String(error));
