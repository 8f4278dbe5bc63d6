// Calls to the public API, with its keys, rate limits and problem documents.

import { apiUrl } from "./address.js";
import { announce } from "./dom.js";
import { needKey } from "./forms/key.js";
import { getKey } from "./key.js";

const MAX_PATIENCE_SECONDS = 10;
const MAX_WAITS = 3;

/** Status 0 means that no answer came. */
export class Problem extends Error {
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

export async function send(path, { query, headers, ...options } = {}) {
  for (let waits = 0; ;) {
    const key = getKey();
    const response = await fetch(apiUrl(path, query), {
      ...options,
      headers: { ...headers, ...(key && { Authorization: `Bearer ${key}` }) },
    }).catch(unreachable);
    if (response.ok) return response;
    if (response.status === 401 && (key !== getKey() || (await needKey(Boolean(key))))) continue;
    const seconds = Number(response.headers.get("Retry-After")) || 1;
    if (response.status !== 429 || seconds > MAX_PATIENCE_SECONDS || ++waits > MAX_WAITS) {
      throw await problemOf(response, seconds);
    }
    announce(`Volt is busy. Trying again in ${seconds} s.`);
    await new Promise((resume) => setTimeout(resume, seconds * 1000));
  }
}

function unreachable(error) {
  if (error.name === "AbortError") throw error;
  throw new Problem(0, "Volt did not answer. Check that it is running, and your connection.");
}

async function problemOf(response, seconds) {
  const { status } = response;
  // A proxy's own error page is not a problem document.
  const { detail } = await response.json().catch(() => ({}));
  const advice = {
    403: " To make changes, enter a key that is not read-only.",
    429: ` Try again in ${seconds} s.`,
  };
  return new Problem(status, (detail ?? `The server answered ${status}.`) + (advice[status] ?? ""));
}

/** A seed stays text, since it can have more digits than a JavaScript number holds. */
export async function read(response) {
  const text = await response.text().catch(unreachable);
  return JSON.parse(text.replace(/"seed":\s*(\d+)/g, '"seed":"$1"'));
}

export const toJson = (body) => JSON.stringify(body).replace(/"seed":"(\d+)"/, '"seed":$1');

export const get = async (path, query, signal) => read(await send(path, { query, signal }));

/** One page of a list, and how many rows all its pages have. */
export async function getPage(path, query, signal) {
  const response = await send(path, { query, signal });
  return { rows: await read(response), total: Number(response.headers.get("X-Total-Count")) };
}

/** Null in place of a table that this result does not have. */
export const optional = (reply) =>
  reply.catch((error) => ([404, 410].includes(error.status) ? null : Promise.reject(error)));

// A request that got no clear answer keeps its key, so sending it again cannot make a second job.
const unanswered = new Map();

export async function startJob(path, request) {
  const body = toJson(request);
  if (!unanswered.has(body)) unanswered.set(body, randomId());
  const headers = { "Content-Type": "application/json", "Idempotency-Key": unanswered.get(body) };
  const accepted = await read(await send(path, { method: "POST", headers, body }));
  unanswered.delete(body);
  return accepted;
}

// crypto.randomUUID is missing on a plain HTTP page.
const randomId = () =>
  Array.from(crypto.getRandomValues(new Uint32Array(4)), (part) =>
    part.toString(16).padStart(8, "0"),
  ).join("");

/** Through fetch, since a plain link cannot carry the key. */
export async function download(path, query, fileName) {
  const blob = await (await send(path, { query })).blob().catch(unreachable);
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: fileName }).click();
  setTimeout(() => URL.revokeObjectURL(href), 60_000);
}
