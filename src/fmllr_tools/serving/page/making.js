// Starts the making of a voice, and follows it.
import { $, assign, tell } from "./dom.js";
import { notify, telling } from "./notices.js";
import { send } from "./outbox.js";
import { stopRecording } from "./recorder.js";
import { ask, loadState, onConnection, sleep, Unreachable } from "./server.js";
import { draws, state, update } from "./store.js";
import { currentTakes } from "./takes.js";

const WANTED = 10, POLL_MS = 400;
let isFollowing = false;

// A step has several tasks, each counted from 0, so the bar is kept from moving back.
function withProgress(making) {
  const reached = making.step - 1 + (making.total ? making.done / making.total / 2 : 0);
  return { ...making, reached: Math.max(reached, state.making.reached ?? 0) };
}

async function follow() {
  if (isFollowing) return;
  isFollowing = true;
  try {
    let making;
    while ((making = await ask("GET", "making")).state === "running") {
      update({ making: withProgress(making) });
      await sleep(POLL_MS);
    }
    if (state.making.state === "running") await conclude(making);
  } catch (fault) {
    if (!(fault instanceof Unreachable)) setTimeout(follow, POLL_MS); // a lost server calls again on its return
  } finally {
    isFollowing = false;
  }
}

async function conclude(making) {
  if (making.state === "idle") {
    const fault = `The server stopped before ${state.making.name} was finished. Your takes are safe: make the voice again.`;
    return update({ making: { state: "failed", fault } });
  }
  await loadState();
  update({ making });
  if (making.state !== "done") return;
  update({ voice: making.name });
  if (making.undo) notify(`The new ${making.name} has replaced the earlier one.`, { undo: making.undo });
  if (state.view === "make" && !state.recording && !document.activeElement.matches("input, textarea")) $("try").focus();
}

function inWords({ making, speakerFault }) {
  if (speakerFault) return [speakerFault, true];
  if (making.state === "running") return [making.step ? `Step ${making.step} of ${making.steps}: ${making.title}` : "Starting…"];
  if (making.state !== "done") return [making.fault ?? "", true];
  const leftOut = making.left_out.map(({ source, cause }) => `${source} (${cause})`).join("; ") || "nothing";
  return [`${making.name} is in the list of voices. Left out ${leftOut}.`];
}

$("make").onclick = telling(async () => {
  await stopRecording();
  await send();
  update({ making: await ask("POST", "making", state.speaker) });
  follow();
});
onConnection(follow);

draws(({ making, speakerFault, isOffline }) => {
  const recorded = currentTakes()?.filter(({ seconds }) => seconds !== null).length ?? 0, isRunning = making.state === "running";
  assign($("count"), { textContent: recorded < WANTED ? `${recorded} of ${WANTED} recorded` : `${recorded} recorded` });
  $("make").disabled = isRunning || isOffline || !recorded || Boolean(speakerFault);
  assign($("progress"), { hidden: !isRunning, max: making.steps ?? 1, value: making.reached ?? 0 });
  $("try").hidden = making.state !== "done";
  tell($("make-status"), ...inWords(state));
});
