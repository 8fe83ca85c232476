import { $, ask, checkSize, onFiles, tell, telling } from "./common.js";
import { record } from "./microphone.js";

const WANTED = 10, LONGEST_TAKE_MS = 30000;
const status = $("make-status"), player = new Audio(), rows = new Map();
let voice, recorded = 0, isMaking = false, stopRecording = null, isOpening = false, isChecking = false, isStale = false, onMade;

const part = (row, name) => row.querySelector(`.${name}`);

function newRow(take) {
  const row = $("take").content.firstElementChild.cloneNode(true), query = { ...voice, take };
  part(row, "record").onclick = telling(status, () => (stopRecording ? stopRecording() : startRecording(row, query)));
  part(row, "listen").onclick = telling(status, () => {
    player.src = `/studio/take?${new URLSearchParams({ ...query, at: Date.now() })}`;
    return player.play();
  });
  part(row, "remove").onclick = telling(status, async () => {
    await ask("DELETE", "take", query);
    part(row, "record").focus();
    await refresh();
  });
  return row;
}

async function startRecording(row, query) {
  if (isOpening) return;
  isOpening = true;
  player.pause();
  const finish = await record((decibels) => ($("level").value = decibels)).finally(() => (isOpening = false));
  const mark = (isOn) => {
    row.classList.toggle("recording", isOn);
    part(row, "record").textContent = isOn ? "Stop" : "Record";
    $("level").hidden = !isOn;
  };
  const limit = setTimeout(telling(status, () => stopRecording()), LONGEST_TAKE_MS - 1000);
  mark(true);
  tell(status, "");
  stopRecording = async () => {
    stopRecording = null;
    clearTimeout(limit);
    mark(false);
    await ask("PUT", "take", query, await finish());
    tell(part(row, "findings"), "Saved. Checking…");
    await refresh();
    if (row.nextElementSibling && !stopRecording) part(row.nextElementSibling, "record").focus();
  };
}

// Rows are kept and not redrawn, so that the focus and a recording stay where they are.
async function refresh() {
  const asked = voice, { folder, takes } = await ask("GET", "takes", asked);
  if (asked !== voice) return;
  for (const [id, row] of rows) {
    if (!takes.some((take) => take.id === id) && rows.delete(id)) row.remove();
  }
  for (const { id, text, seconds } of takes) {
    if (!rows.has(id)) $("takes").append(rows.set(id, newRow(id)).get(id));
    const row = rows.get(id), findings = part(row, "findings");
    part(row, "prompt").textContent = text || `${id} (no text, so it will be transcribed)`;
    row.classList.toggle("saved", seconds !== null);
    part(row, "listen").hidden = part(row, "remove").hidden = seconds === null;
    if (seconds === null || !findings.textContent) tell(findings, seconds === null ? "" : "Saved.");
  }
  $("takes").lang = voice.language;
  $("folder").textContent = `Takes are saved in ${folder} as you make them.`;
  recorded = takes.filter((take) => take.seconds !== null).length;
  $("count").textContent = recorded < WANTED ? `${recorded} of ${WANTED} recorded` : `${recorded} recorded`;
  $("make").disabled = isMaking || !recorded;
  telling(status, check)();
}

async function check() {
  isStale = true;
  if (isChecking) return;
  isChecking = true;
  try {
    while (isStale) {
      isStale = false;
      const asked = voice, found = await ask("POST", "check", asked);
      for (const [id, faults] of Object.entries(asked === voice ? found : {})) {
        const row = rows.get(id);
        if (row?.classList.contains("saved")) tell(part(row, "findings"), faults.join(" ") || "Saved. No fault found.", faults.length > 0);
      }
    }
  } finally {
    isChecking = false;
  }
}

async function open() {
  await stopRecording?.();
  voice = { name: $("name").value.trim(), language: $("language").value };
  rows.clear();
  $("takes").replaceChildren();
  $("make").disabled = true;
  tell(status, "");
  await refresh();
}

function stepInWords({ step, steps, title }) {
  return step ? `Step ${step} of ${steps}: ${title}` : "Starting…";
}

async function follow(making) {
  $("try").hidden = true;
  let reached = 0;
  for (; ; making = await ask("GET", "making")) {
    isMaking = making.state === "running";
    $("make").disabled = isMaking || !recorded;
    // A step has several tasks, each counted from 0, so the bar is kept from moving back.
    reached = Math.max(reached, making.step - 1 + (making.total ? making.done / making.total / 2 : 0));
    Object.assign($("progress"), { hidden: !isMaking, max: making.steps, value: reached });
    $("log").hidden = false;
    $("lines").textContent = [`$ ${making.command}`, ...making.lines].join("\n");
    if (!isMaking) break;
    tell(status, stepInWords(making));
    await new Promise((resolve) => setTimeout(resolve, 400));
  }
  if (making.state === "failed") throw new Error(making.lines.at(-1) ?? "It was stopped. Make it again.");
  await onMade(making.name);
  const leftOut = making.left_out.map((item) => item.source).join(", ") || "nothing";
  tell(status, `${making.name} is in the list of voices. Left out ${leftOut}.`);
  $("try").hidden = false;
  $("try").focus();
}

export async function startMaking(state, whenMade) {
  onMade = whenMade;
  $("begun").replaceChildren(...state.begun.map(({ name }) => new Option(name)));
  for (const [key, value] of Object.entries(state.begun[0] ?? {})) $(key).value = value;
  $("name").onchange = $("language").onchange = telling(status, open);
  $("naming").onsubmit = (event) => event.preventDefault();
  $("make").onclick = telling(status, async () => {
    await stopRecording?.();
    await follow(await ask("POST", "making", voice));
  });
  onFiles($("takes-drop"), $("files"), telling(status, async (files) => {
    const faults = [];
    for (const file of files) {
      tell(status, `Saving ${file.name}…`);
      const query = { ...voice, take: file.name.replace(/\.[^.]*$/, ""), kind: /\.txt$/i.test(file.name) ? "text" : "sound" };
      try {
        checkSize(file, state.most_bytes);
        await ask("PUT", "take", query, file);
      } catch (fault) {
        faults.push(fault.message);
      }
    }
    tell(status, faults.join(" "), true);
    await refresh();
  }));
  await telling(status, async () => {
    await open();
    const making = await ask("GET", "making");
    if (making.state === "running") await follow(making);
  })();
}
