// A row for each take. Rows are kept and not redrawn, so that a click or the focus stays where it is.
import { $, assign, tell } from "./dom.js";
import { notify, telling } from "./notices.js";
import { startRecording, stopRecording } from "./recorder.js";
import { address, ask } from "./server.js";
import { draws, isSame, state, update } from "./store.js";
import { currentTakes, loadTakes, saveText, transcribe } from "./takes.js";

const UNJUDGED = {
  "few takes": "Its words and speaker are not judged yet: that starts with the fourth take.",
  "no text": "It has no text yet, so its words are not judged.",
  long: "It is long, so its words are judged when the voice is made.",
};
const rows = new Map(), player = new Audio();
const part = (row, name) => row.querySelector(`.${name}`);

export const rowOf = (take) => rows.get(take);

function newRow(take) {
  const row = $("take").content.firstElementChild.cloneNode(true), query = () => ({ ...state.speaker, take });
  part(row, "record").onclick = telling(async () => {
    const isStopping = state.recording?.take === take;
    player.pause();
    await stopRecording();
    if (!isStopping) await startRecording(take, (decibels) => (part(row, "level").value = decibels));
    else if (row.nextElementSibling) part(row.nextElementSibling, "record").focus();
  });
  part(row, "listen").onclick = telling(() => {
    player.src = address("take", { ...query(), at: Date.now() });
    return player.play();
  });
  part(row, "edit").onclick = () => {
    update({ editing: take });
    part(row, "transcript").focus();
  };
  part(row, "transcript").oninput = ({ target }) => (target.dataset.isUnsaved = "yes");
  part(row, "transcript").onchange = telling(async ({ target }) => {
    await saveText(state.speaker, take, target.value);
    await loadTakes([take]);
    delete target.dataset.isUnsaved;
  });
  part(row, "transcribe").onclick = () => transcribe(take);
  part(row, "remove").onclick = telling(async () => {
    const title = part(row, "prompt").textContent;
    notify(`The take “${title}” was deleted.`, await ask("DELETE", "take", query()));
    part(row, "record").focus();
    await loadTakes([take]);
  });
  return row;
}

function finding({ id, seconds }) {
  const { unsent, speaker, isOffline, verdicts, transcripts } = state, verdict = verdicts[id];
  if (unsent.some((item) => item.take === id && isSame(item.speaker, speaker))) {
    return isOffline ? ["Not saved yet. It is kept here until the server answers.", true] : ["Saving…"];
  }
  if (seconds === null) return [""];
  if (!verdict) return ["Saved, and not judged yet."];
  const { faults, unjudged } = verdict, passed = unjudged ? "Saved. Its sound is fine." : "Saved. No fault found.";
  const source = { asked: "Transcribing…", made: "A machine wrote this text: correct it if need be." }[transcripts[id]];
  return [[faults.join(" ") || passed, UNJUDGED[unjudged], source].filter(Boolean).join(" "), faults.length > 0];
}

function drawRow(row, take) {
  const { id, text, seconds, is_prompt: isPrompt } = take, { recording, editing, server, transcripts, speakerFault } = state;
  const isRecording = Boolean(recording?.take === id && recording.isOpen), isSaved = seconds !== null;
  const isEditable = isSaved && (!isPrompt || editing === id || !text);
  row.classList.toggle("recording", isRecording);
  row.classList.toggle("saved", isSaved);
  assign(part(row, "prompt"), { textContent: isPrompt ? text : id, hidden: isPrompt && isEditable });
  assign(part(row, "transcript"), { hidden: !isEditable, ...(part(row, "transcript").dataset.isUnsaved ? {} : { value: text }) });
  assign(part(row, "record"), { textContent: isRecording ? "Stop" : "Record", disabled: Boolean(speakerFault) && !isRecording });
  part(row, "level").hidden = !isRecording;
  part(row, "listen").hidden = part(row, "remove").hidden = !isSaved || isRecording;
  part(row, "edit").hidden = !isSaved || isEditable || isRecording;
  assign(part(row, "transcribe"), {
    textContent: server.transcribes === "download" ? "Transcribe (downloads 1 GB)" : "Transcribe",
    hidden: !isSaved || Boolean(text) || server.transcribes === "absent" || transcripts[id] === "asked",
  });
  tell(part(row, "findings"), ...(isRecording ? [""] : finding(take)));
}

// While another speaker's takes are on their way, the prompts stay, as if none were recorded.
function shownTakes() {
  const prompts = state.listing?.speaker.language === state.speaker.language ? state.listing.takes.filter((take) => take.is_prompt) : [];
  return currentTakes() ?? prompts.map((take) => ({ ...take, seconds: null }));
}

draws(({ server, speaker }) => {
  if (!server || !speaker) return;
  const takes = shownTakes();
  for (const [id, row] of rows) if (!takes.some((take) => take.id === id) && rows.delete(id)) row.remove();
  for (const take of takes) {
    const list = $(take.is_prompt ? "takes" : "dropped");
    if (!rows.has(take.id)) rows.set(take.id, newRow(take.id));
    if (rows.get(take.id).parentElement !== list) list.append(rows.get(take.id));
    drawRow(rows.get(take.id), take);
  }
  $("takes").lang = $("dropped").lang = speaker.language;
});
