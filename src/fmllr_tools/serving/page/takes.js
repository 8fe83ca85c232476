// Keeps the state's list of takes, and what the checks say of them, in step with the server.
import { notify } from "./notices.js";
import { ask, onConnection, Unreachable } from "./server.js";
import { isSame, state, update } from "./store.js";

let loads = 0, isChecking = false, needsCheck = false;

const report = (fault) => fault instanceof Unreachable || notify(fault.message, { isFault: true });

// The takes of the speaker who is now named, or null while those are on their way.
export const currentTakes = () => (isSame(state.listing?.speaker, state.speaker) ? state.listing.takes : null);

// changed: the takes whose verdicts no longer hold.
export async function loadTakes(changed = []) {
  const { speaker } = state, load = ++loads;
  update({ verdicts: Object.fromEntries(Object.entries(state.verdicts).filter(([take]) => !changed.includes(take))) });
  if (!speaker) return;
  try {
    const listing = await ask("GET", "takes", speaker);
    if (load !== loads) return;
    update({ listing: { ...listing, speaker }, speakerFault: "" });
    check();
  } catch (fault) {
    if (load === loads && !(fault instanceof Unreachable)) update({ speakerFault: fault.message });
  }
}

// One check runs at a time. If the takes change meanwhile, its answer is dropped and it runs again.
async function check() {
  needsCheck = true;
  if (isChecking) return;
  isChecking = true;
  while (needsCheck) {
    needsCheck = false;
    const load = loads, { speaker } = state;
    if (!currentTakes()?.some(({ seconds }) => seconds !== null)) continue;
    const isCurrent = () => load === loads && speaker === state.speaker;
    await ask("POST", "verdicts", speaker).then((verdicts) => isCurrent() && update({ verdicts }), (fault) => isCurrent() && report(fault));
    const wordless = Object.keys(state.verdicts).find((take) => state.verdicts[take].unjudged === "no text" && !state.transcripts[take]);
    if (wordless && !needsCheck && state.server.transcribes === "ready") await transcribe(wordless);
  }
  isChecking = false;
}

export async function transcribe(take) {
  const { speaker } = state, note = (progress) => speaker === state.speaker && update({ transcripts: { ...state.transcripts, [take]: progress } });
  note("asked");
  try {
    await ask("POST", "transcript", { ...speaker, take });
    note("made");
  } catch (fault) {
    note("failed");
    report(fault);
  }
  await loadTakes([take]);
}

export async function saveText(speaker, take, text) {
  await ask("PUT", "take", { ...speaker, take, kind: "text" }, text);
  update({ transcripts: { ...state.transcripts, [take]: "typed" } });
}

onConnection(() => loadTakes(Object.keys(state.verdicts)));
