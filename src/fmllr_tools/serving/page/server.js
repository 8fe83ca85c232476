// Requests to the server, and finding it again after it has stopped.
import { state, update } from "./store.js";

const RETRY_MS = 1000;

export class Unreachable extends Error {
  constructor() {
    super("The server does not answer. Start it again, and then try once more.");
  }
}

export const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export const address = (path, query = {}) => `/studio/${path}?${new URLSearchParams(query)}`;

export async function ask(method, path, query = {}, body = undefined, signal = undefined) {
  let response, answer;
  try {
    response = await fetch(address(path, query), { method, body, signal });
    answer = await (response.headers.get("content-type")?.includes("zip") ? response.blob() : response.json());
  } catch (fault) {
    if (signal?.aborted) throw fault;
    lookForServer();
    throw new Unreachable();
  }
  if (!response.ok) throw Object.assign(new Error(answer.error.message), { status: response.status });
  return answer;
}

export async function loadState() {
  update({ server: await ask("GET", "state") });
}

const returns = [];

// The handler runs once the server first answers, and again whenever it comes back.
export const onConnection = (handler) => returns.push(handler);

export async function connect() {
  await loadState();
  update({ isOffline: false });
  for (const handler of returns) handler();
}

async function lookForServer() {
  if (state.isOffline) return;
  update({ isOffline: true });
  while (state.isOffline) await sleep(RETRY_MS).then(connect).catch(() => {});
}

export function checkSize(file, share = 1) {
  const most = share * state.server.most_bytes;
  if (file.size > most) throw new Error(`${file.name}: over ${most >> 20} MB. Split it, or use the command line.`);
}
