import { $, ask, checkSize, element, onFiles, tell, telling } from "./common.js";

const SAMPLES = { en: "Good morning. What would you like me to say?", ja: "おはようございます。" };
const status = $("play-status");
let voices = [], score = null, knobs = [], latest = 0;

const chosen = () => voices.find((voice) => voice.name === $("voice").value);

export function offer(offered, name) {
  voices = offered;
  $("voice").replaceChildren(...voices.map((voice) => new Option(voice.name, voice.name)));
  if (name) $("voice").value = name;
  pickVoice();
}

function pickVoice() {
  const voice = chosen();
  tell(status, voice.error ?? "", true);
  if (["", ...Object.values(SAMPLES)].includes($("text").value)) $("text").value = SAMPLES[voice.language] ?? "";
  showKnobs();
}

function slider(title, min, max, value, step = (max - min) / 100) {
  const input = element("input", { type: "range", min, max, step, name: title, ariaLabel: title });
  input.value = value;
  const shown = element("output", { ariaHidden: true }), start = input.value;
  const read = () => Number(Number(input.value).toPrecision(4));
  input.oninput = () => (shown.value = read());
  input.oninput();
  return { node: element("div", {}, title, shown, input), read, isMoved: () => input.value !== start };
}

// Each knob adds itself to a request, unless it is at its default.
function numberKnob(place, name, ...range) {
  const { node, read, isMoved } = slider(name, ...range);
  return { nodes: [node], put: (request) => isMoved() && (place(request)[name] = read()) };
}

function levelKnob({ name, levels }) {
  const level = element("select", { name }, ...levels.map((each) => new Option(each, each)));
  const amount = slider(`${name}: how much`, 0, 1.5, 1, 0.05);
  const put = ({ controls }) => {
    if (level.selectedIndex) controls[name] = level.value + (amount.isMoved() ? `:${amount.read()}` : "");
  };
  return { nodes: [element("label", {}, name, level), amount.node], put };
}

function showKnobs() {
  const voice = chosen(), flag = (request) => request, control = (request) => request.controls;
  knobs = [
    ...(voice.controls ?? []).map((c) => (c.levels ? levelKnob(c) : numberKnob(control, c.name, c.min, c.max, c.value))),
    ...(score && voice.borrows_singing ? [numberKnob(control, "singing", 0, 1, 1, 0.05)] : []),
    ...(score ? [numberKnob(flag, "vibrato", 0, 3, 1, 0.1)] : []),
    numberKnob(flag, "speed", 0.5, 2, 1, 0.05),
    numberKnob(flag, "transpose", score ? -24 : -12, score ? 24 : 12, 0, 1),
  ];
  $("knobs").replaceChildren(...knobs.flatMap((knob) => knob.nodes));
}

function useScore(given, { parts, verses } = { parts: [], verses: 1 }) {
  score = given;
  const numbers = Array.from({ length: verses > 1 ? verses : 0 }, (_, k) => new Option(k + 1));
  $("part").replaceChildren(...parts.map((part) => new Option(part, part)));
  $("verse").replaceChildren(new Option("each in turn", ""), ...numbers);
  $("part").parentElement.hidden = !parts.length;
  $("verse").parentElement.hidden = !numbers.length;
  $("score-name").textContent = score?.name ?? "";
  $("score-choices").hidden = !score;
  $("text-label").hidden = Boolean(score);
  showKnobs();
  tell(status, "");
}

const inBase64 = (file) => new Promise((resolve, reject) => {
  const reader = Object.assign(new FileReader(), { onerror: () => reject(reader.error) });
  reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
  reader.readAsDataURL(file);
});

async function play() {
  const request = { voice: $("voice").value, controls: {} }, number = ++latest;
  const line = { score, part: $("part").value || null, verse: Number($("verse").value) || null };
  Object.assign(request, score ? line : { text: $("text").value });
  for (const knob of knobs) knob.put(request);
  tell(status, "Synthesizing…");
  const made = await ask("POST", "play", {}, JSON.stringify(request));
  if (number !== latest) return;
  tell(status, "");
  show(made);
  await $("sound").play().catch(() => {}); // a browser may forbid it, and then the player is there
}

function show(made) {
  URL.revokeObjectURL($("sound").src);
  const bytes = Uint8Array.from(atob(made.wav), (letter) => letter.charCodeAt(0));
  $("sound").src = $("download").href = URL.createObjectURL(new Blob([bytes], { type: "audio/wav" }));
  const voiced = made.pitch.filter(Boolean), low = Math.min(...voiced), high = Math.max(...voiced);
  const height = (hertz) => 50 - (88 * Math.log2(hertz / Math.sqrt(low * high))) / Math.max(Math.log2(high / low), 1);
  const point = (hertz, k) => `${made.pitch[k - 1] ? "L" : "M"}${(1000 * k) / made.pitch.length} ${height(hertz)}`;
  $("pitch").setAttribute("d", made.pitch.map((hertz, k) => (hertz ? point(hertz, k) : "")).join(""));
  $("pitch-caption").textContent = voiced.length ? `Pitch, ${Math.round(low)} to ${Math.round(high)} Hz` : "No pitch";
  $("spectrogram-caption").textContent = `Spectrogram, to ${Math.round(made.top_hertz / 1000)} kHz, over ${made.seconds.toFixed(1)} s`;
  $("spectrogram").src = made.spectrogram;
  $("warnings").replaceChildren(...made.warnings.map((text) => element("li", {}, text)));
  $("command").textContent = made.command;
  $("result").hidden = false;
}

export function startPlaying(state) {
  const replay = telling(status, play);
  $("text").maxLength = state.most_characters;
  $("score").accept = state.score_suffixes.join();
  offer(state.voices);
  $("voice").onchange = pickVoice;
  $("playing").onsubmit = (event) => {
    event.preventDefault();
    replay();
  };
  let waiting; // so that an arrow key held down asks only once
  $("knobs").onchange = () => {
    clearTimeout(waiting);
    if (!$("result").hidden) waiting = setTimeout(replay, 250);
  };
  $("text").onkeydown = (event) => void (event.key === "Enter" && (event.ctrlKey || event.metaKey) && replay());
  $("no-score").onclick = () => {
    useScore(null);
    $("text").focus();
  };
  $("sound").ontimeupdate = ({ target }) => ($("cursor").style.left = `${(100 * target.currentTime) / target.duration}%`);
  onFiles($("score-drop"), $("score"), telling(status, async ([file]) => {
    checkSize(file, 0.7 * state.most_bytes);
    tell(status, "Reading the score…");
    const given = { name: file.name, content: await inBase64(file) };
    useScore(given, await ask("POST", "score", {}, JSON.stringify({ voice: $("voice").value, score: given })));
  }));
}
