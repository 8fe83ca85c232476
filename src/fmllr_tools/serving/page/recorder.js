// Records one take at a time.
import { record } from "./microphone.js";
import { post } from "./outbox.js";
import { state, update } from "./store.js";

const LONGEST_MS = 29000;
let finish = null, limit;

export async function startRecording(take, onLevel) {
  if (state.recording) return;
  const { speaker } = state;
  update({ recording: { speaker, take, isOpen: false } });
  try {
    finish = await record(onLevel);
  } catch (fault) {
    update({ recording: null });
    throw fault;
  }
  limit = setTimeout(stopRecording, LONGEST_MS);
  update({ recording: { speaker, take, isOpen: true } });
}

export async function stopRecording() {
  if (!finish) return;
  const { speaker, take } = state.recording, wav = finish();
  finish = null;
  clearTimeout(limit);
  await post(speaker, take, await wav);
  update({ recording: null });
}

addEventListener("beforeunload", (event) => {
  if (state.recording || state.unsent.length) event.preventDefault();
});
