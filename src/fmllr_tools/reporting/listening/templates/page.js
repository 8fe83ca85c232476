"use strict";

const GAP_MS = 400;
const element = (id) => document.getElementById(id);
const plan = JSON.parse(element("plan").textContent);
const storageName = `listening-${plan.header.test}`;
const players = [...document.querySelectorAll(".player")];
const options = [...document.querySelectorAll(".option")];
const slider = element("slider");
const audio = document.body.appendChild(new Audio());

let state = restore(); // null until a listener begins
let playing = null; // index of the clip
let queued = []; // clips that follow it
let gap = null;
let typed = ""; // the digits of a rating so far, or a minus sign
let problem = "";

const current = () => state?.trials[state.position];
const isComplete = (trial) => trial.answer !== null && trial.heard.every(Boolean);
const randomBelow = (limit) => crypto.getRandomValues(new Uint32Array(1))[0] % limit;

function shuffled(items) {
  const result = [...items];
  for (let last = result.length - 1; last > 0; last--) {
    const other = randomBelow(last + 1);
    [result[last], result[other]] = [result[other], result[last]];
  }
  return result;
}

function restore() {
  try {
    const stored = JSON.parse(localStorage.getItem(storageName));
    return stored.trials.length === plan.playlists[stored.playlist].length ? stored : null;
  } catch {
    return null; // nothing stored, or not ours
  }
}

function update() {
  try {
    localStorage.setItem(storageName, JSON.stringify(state));
  } catch {
    element("no-storage").hidden = false;
  }
  draw();
}

function begin(listener) {
  const playlist = randomBelow(plan.playlists.length);
  const trials = shuffled(plan.playlists[playlist]).map((index) => {
    const clips = plan.trials[index];
    return { clips: plan.paired ? shuffled(clips) : clips, heard: clips.map(() => false), answer: null };
  });
  const run = Array.from({ length: 16 }, () => randomBelow(16).toString(16)).join("");
  state = { listener, run, playlist, trials, position: 0, saved: false };
  go(0);
}

function go(position) {
  stop();
  typed = problem = "";
  state.position = position;
  update();
  focusScreen();
  if (current() && !current().heard.some(Boolean)) playAll();
}

function next() {
  if (isComplete(current())) go(state.position + 1);
}

function previous() {
  if (state.position > 0) go(state.position - 1);
}

function answer(value) {
  current().answer = value;
  state.saved = false;
  update();
}

function play(index, following = []) {
  stop();
  [playing, queued, problem] = [index, following, ""];
  audio.src = `audio/${current().clips[index]}.wav`;
  audio.play().catch((error) => {
    if (error.name === "NotAllowedError") stop(); // the browser wants a press first
  });
  draw();
}

function playAll() {
  const [first, ...rest] = players.keys();
  play(first, rest);
}

function stop() {
  clearTimeout(gap);
  audio.pause();
  [playing, queued, gap] = [null, [], null];
  players.forEach((player) => player.style.removeProperty("--played"));
  draw();
}

function toggle(index) {
  if (playing === index) stop();
  else play(index);
}

function fileName() {
  const name = state.listener.replace(/[^\p{L}\p{N}]+/gu, "_").slice(0, 30);
  return `answers-${name}-${state.run.slice(0, 6)}.json`;
}

function save() {
  const { listener, run, playlist } = state;
  const answers = state.trials.filter(isComplete).map(({ clips, answer }) => ({ clips, answer }));
  const text = JSON.stringify({ ...plan.header, listener, run, playlist, answers }, null, 1);
  const link = document.createElement("a");
  link.href = URL.createObjectURL(new Blob([text, "\n"], { type: "application/json" }));
  link.download = fileName();
  link.click();
  state.saved = answers.length === state.trials.length;
  update();
}

function focusScreen() {
  element(!state ? "listener" : current() ? "trial" : "save").focus({ preventScroll: true });
}

function draw() {
  const trial = current();
  element("welcome").hidden = Boolean(state);
  element("trial").hidden = element("help").hidden = !trial;
  element("done").hidden = !state || Boolean(trial);
  element("progress").hidden = !state;
  element("count").textContent = trial ? `${state.position + 1} of ${state.trials.length}` : "";
  if (!state) return;
  element("progress").value = state.position / state.trials.length;
  element("saved").textContent = state.saved ? `Look for ${fileName()} among your downloads.` : "";
  element("restart").hidden = !state.saved;
  if (trial) drawTrial(trial);
}

function drawTrial(trial) {
  players.forEach((player, index) => {
    player.classList.toggle("playing", index === playing);
    player.classList.toggle("finished", trial.heard[index]);
  });
  options.forEach((option, index) => option.setAttribute("aria-pressed", plan.values[index] === trial.answer));
  if (slider) {
    slider.value = trial.answer ?? 50;
    slider.classList.toggle("unset", trial.answer === null);
    element("number").textContent = trial.answer ?? "–";
  }
  const hint = !trial.heard.every(Boolean) ? "Listen to the end." : trial.answer === null ? "Give your answer." : "";
  element("status").textContent = problem || hint;
  element("status").classList.toggle("alarm", Boolean(problem));
  element("back").disabled = state.position === 0;
  element("next").setAttribute("aria-disabled", !isComplete(trial));
}

function typeDigit(digit) {
  if (slider) {
    typed = Number(typed + digit) <= 100 && typed.length < 3 ? typed + digit : digit;
    answer(Number(typed));
    return;
  }
  const value = typeof plan.values[0] === "number" ? Number(typed + digit) : plan.values[digit - 1];
  typed = "";
  if (plan.values.includes(value)) answer(value);
}

function erase() {
  typed = String(current().answer ?? "").slice(0, -1);
  answer(typed ? Number(typed) : null);
}

function step(by) {
  const { values } = plan;
  const index = values.indexOf(current().answer);
  const fromEnd = by > 0 ? values.length - 1 : 0;
  const first = plan.paired && values.length === 2 ? fromEnd : Math.floor(values.length / 2);
  typed = "";
  answer(values[index < 0 ? first : Math.min(Math.max(index + by, 0), values.length - 1)]);
}

// Letters and digits also go by their place, for keyboards that need Shift for digits or have other letters.
function keyName(event) {
  if (event.key === "-" && plan.values.includes(-1)) return "minus";
  if (/^Digit\d$/.test(event.code)) return event.code.at(-1);
  if (/^Key.$/.test(event.code) && !/^[a-z]$/i.test(event.key)) return event.code.at(-1).toLowerCase();
  return event.key.toLowerCase();
}

function actionFor(key) {
  if (key === "p") return previous;
  if (!current()) return key === "enter" ? save : null;
  if (/^\d$/.test(key)) return () => typeDigit(key);
  const player = players.findIndex((button) => button.dataset.key === key);
  if (player >= 0) return () => toggle(player);
  return {
    " ": playing === null && gap === null ? playAll : stop,
    enter: next,
    arrowleft: () => step(-1),
    arrowright: () => step(1),
    arrowup: () => step(slider ? 10 : -1),
    arrowdown: () => step(slider ? -10 : 1),
    minus: () => (typed = "-"),
    backspace: slider && erase,
  }[key];
}

document.addEventListener("keydown", (event) => {
  if (!state || event.ctrlKey || event.metaKey || event.altKey) return;
  const key = keyName(event);
  const pressesButton = event.target.matches("button") && (key === "enter" || key === " ");
  const action = actionFor(key);
  if (event.repeat && !key.startsWith("arrow")) {
    if (action) event.preventDefault();
  } else if (action && !pressesButton) {
    event.preventDefault();
    action();
    focusScreen();
  }
});

// A button clicked with the mouse gives up the focus, so that Space and Enter keep their meaning.
document.addEventListener("click", (event) => {
  if (event.detail > 0 && current() && event.target.closest("button")) focusScreen();
});

audio.addEventListener("timeupdate", () => {
  players[playing]?.style.setProperty("--played", `${(100 * audio.currentTime) / audio.duration || 0}%`);
});
audio.addEventListener("ended", () => {
  if (playing === null) return;
  const [following, ...rest] = queued;
  current().heard[playing] = true;
  stop();
  if (following !== undefined) gap = setTimeout(() => play(following, rest), GAP_MS);
  update();
});
audio.addEventListener("error", () => {
  problem = "The sound cannot be played. Unpack the whole folder, and keep “audio” beside this page.";
  stop();
});

element("welcome").addEventListener("submit", (event) => {
  event.preventDefault();
  begin(element("listener").value.trim());
});
players.forEach((player, index) => player.addEventListener("click", () => toggle(index)));
options.forEach((option, index) => option.addEventListener("click", () => answer(plan.values[index])));
// A click where the thumb already rests is an answer too, but fires no input event.
for (const type of ["input", "click"]) {
  slider?.addEventListener(type, () => {
    typed = "";
    answer(Number(slider.value));
  });
}
for (const [id, action] of Object.entries({ next, back: previous, revise: previous, save, "save-early": save })) {
  element(id).addEventListener("click", action);
}
element("restart").addEventListener("click", () => {
  if (!confirm("This clears the answers from this browser. Is their file saved?")) return;
  state = null;
  element("listener").value = "";
  update();
  focusScreen();
});
// A second tab follows along, so that it never writes older answers over newer ones.
window.addEventListener("storage", (event) => {
  if (event.key !== storageName) return;
  state = restore();
  stop();
});

update();
focusScreen();
