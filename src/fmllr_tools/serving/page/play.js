// Asks for the sound that the page now describes. Only the last wish is granted.
import { settings, startControls } from "./controls.js";
import { $, asFileName, assign, element, stem, tell } from "./dom.js";
import { placesOf } from "./marks.js";
import { startResult } from "./result.js";
import { scoreFields, startScore } from "./score.js";
import { ask, sleep } from "./server.js";
import { draws, state, update } from "./store.js";
import { chosenVoice } from "./voices.js";
import { lengthFault, shownText, startWords, textToSay } from "./words.js";

const SETTLING_MS = 250, POLL_MS = 300, TITLE_WORDS = 6;
const page = crypto.getRandomValues(new Uint32Array(2)).join("-");
let wishes = 0, connection = null, settling;

function request(part) {
  return { voice: chosenVoice().name, ...settings(), ...(state.score ? scoreFields(part) : { text: textToSay() }) };
}

// Two requests with one key give one sound.
const keyOf = (fields) => JSON.stringify([fields, state.score?.id, chosenVoice().changed]);

function titleOf({ voice, part, verse, bars, controls }) {
  const content = state.score ? stem(state.score.file.name) : shownText().replace(/<[^>]*>/g, " ").trim().split(/\s+/, TITLE_WORDS).join(" ");
  const choices = [part, typeof verse === "number" && `verse ${verse}`, bars && `bars ${bars}`];
  const character = Object.entries(controls).map(([name, value]) => (name === "emotion" ? value : `${name} ${value}`));
  return [asFileName(content).slice(0, 40).toWellFormed(), ...choices, voice, ...character].filter(Boolean).join(" - ");
}

// Gives the server's answer, or null if the wish failed or gave way to a later one.
async function wish(route, fields) {
  const key = route + keyOf(fields), body = JSON.stringify({ ...fields, score: state.score?.file });
  if (state.synthesis?.key === key) return null;
  connection?.abort();
  const { signal } = (connection = new AbortController());
  update({ synthesis: { key, task: "", share: 0 }, playFault: "" });
  followProgress(signal);
  try {
    const answer = await ask("POST", route, { page, wish: ++wishes }, body, signal);
    return signal.aborted ? null : answer;
  } catch (fault) {
    if (!signal.aborted) update({ playFault: fault.message });
    return null;
  } finally {
    if (!signal.aborted) finish();
  }
}

function finish() {
  connection?.abort();
  update({ synthesis: null });
}

async function followProgress(signal) {
  while ((await sleep(POLL_MS), !signal.aborted)) {
    const progress = await ask("GET", "play", { page }).catch(() => ({}));
    if (!signal.aborted) update({ synthesis: { ...state.synthesis, ...progress } });
  }
}

function cancel() {
  finish();
  ask("DELETE", "play", { page, wish: ++wishes }).catch(() => {}); // a stopped server has dropped it too
}

async function play() {
  clearTimeout(settling);
  if (!state.score && lengthFault()) return update({ playFault: lengthFault() });
  const fields = request(), key = keyOf(fields), title = titleOf(fields), text = state.score ? null : shownText();
  if (state.result?.key === key) {
    if (state.synthesis) cancel();
    $("sound").currentTime = 0;
  } else {
    const made = await wish("play", fields);
    if (!made) return;
    update({ result: { ...made, key, title, text, places: text ? placesOf(made.words, text) : [] }, spokenWord: -1 });
  }
  $("sound").play().catch(() => {}); // a browser may forbid it, and then the player is there
}

async function downloadPractice() {
  const download = `${asFileName(stem(state.score.file.name))} - practice.zip`, archive = await wish("practice", request("all"));
  if (archive) element("a", { href: URL.createObjectURL(archive), download }).click();
}

// Once something has been asked for, a change of a control plays again. A held key asks only once.
function settle() {
  clearTimeout(settling);
  if (state.synthesis?.key.startsWith("practice")) return;
  if (state.result || state.synthesis) settling = setTimeout(play, SETTLING_MS);
}

startControls(settle);
startWords(settle);
startScore(settle);
startResult(() => keyOf(request()));
$("playing").onsubmit = (event) => {
  event.preventDefault();
  if (state.server) play();
};
$("text").onkeydown = (event) => void (event.key === "Enter" && (event.ctrlKey || event.metaKey) && $("playing").requestSubmit());
$("practice").onclick = downloadPractice;
$("cancel").onclick = () => {
  clearTimeout(settling);
  cancel();
  $("say").focus();
};

draws(({ server, synthesis, playFault }) => {
  const fault = playFault || chosenVoice()?.error;
  $("cancel").hidden = $("play-progress").hidden = !synthesis;
  if (synthesis?.task) assign($("play-progress"), { value: synthesis.share });
  else $("play-progress").removeAttribute("value");
  tell($("play-status"), synthesis ? `${synthesis.task || "Synthesizing"}…` : (fault ?? ""), !synthesis);
  $("say").disabled = !server;
});
