// Recordings wait here, and in the browser's own storage, until the server has them.
import { element } from "./dom.js";
import { notify } from "./notices.js";
import { ask, onConnection, Unreachable } from "./server.js";
import { state, update } from "./store.js";
import { loadTakes } from "./takes.js";

const STORE = "unsent", RETRY_MS = 3000, EMPTY_BYTES = 1000;
let sending = null;

const database = new Promise((resolve) => {
  const opening = indexedDB.open("fmllr-studio");
  opening.onupgradeneeded = () => opening.result.createObjectStore(STORE, { keyPath: "time" });
  opening.onsuccess = opening.onerror = () => resolve(opening.error ? null : opening.result);
}).catch(() => null);

// Without storage, as in some private windows, a take still waits for as long as the page is open.
async function stored(act) {
  const transaction = (await database)?.transaction(STORE, "readwrite");
  if (!transaction) return undefined;
  const request = act(transaction.objectStore(STORE));
  return new Promise((resolve) => (transaction.oncomplete = transaction.onabort = () => resolve(request.result)));
}

export async function post(speaker, take, wav) {
  const item = { time: Date.now(), speaker, take, bytes: await wav.arrayBuffer() };
  update({ unsent: [...state.unsent, item] });
  await stored((store) => store.put(item));
  send();
}

// Ends when every take is saved, or the server cannot be reached.
export const send = () => (sending ??= sendAll().finally(() => (sending = null)));

async function sendAll() {
  while (state.unsent.length) {
    const [item] = state.unsent;
    try {
      const { undo } = await ask("PUT", "take", { ...item.speaker, take: item.take }, item.bytes);
      if (undo) notify("The new recording has replaced the earlier one.", { undo });
    } catch (fault) {
      if (fault instanceof Unreachable) return;
      notify(`A take is not saved yet: ${fault.message}`, { isFault: true });
      if (fault.status === 400) save(item); // it will never be taken, so the user gets it
      else return void setTimeout(send, RETRY_MS);
    }
    await stored((store) => store.delete(item.time));
    await loadTakes([item.take]);
    update({ unsent: state.unsent.filter((other) => other !== item) });
  }
}

function save({ take, bytes }) {
  if (bytes.byteLength > EMPTY_BYTES) element("a", { href: URL.createObjectURL(new Blob([bytes])), download: `${take}.wav` }).click();
}

onConnection(send);
stored((store) => store.getAll()).then((items = []) => {
  update({ unsent: [...items, ...state.unsent] });
  send();
});
