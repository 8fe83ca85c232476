// The score that was dropped, and what is chosen of it.
import { $, assign, offer, onFiles } from "./dom.js";
import { ask, checkSize } from "./server.js";
import { drawSliders, isMoved } from "./sliders.js";
import { draws, state, update } from "./store.js";
import { chosenVoice } from "./voices.js";

const BASE_64_SHARE = 0.7; // of an upload's size, what the file itself may have
let dropped = null; // the last file, so that a slow answer about an earlier one is ignored

const inBase64 = (file) => new Promise((resolve, reject) => {
  const reader = Object.assign(new FileReader(), { onerror: () => reject(reader.error) });
  reader.onload = () => resolve(reader.result.split(",")[1] ?? "");
  reader.readAsDataURL(file);
});

async function open([given]) {
  dropped = given;
  try {
    checkSize(given, BASE_64_SHARE);
    const file = { name: given.name, content: await inBase64(given) };
    const offered = await ask("POST", "score", {}, JSON.stringify({ voice: chosenVoice().name, score: file }));
    const choices = { part: offered.parts[0] ?? "", verse: "all", range: offered.bars, accompaniment: true, countIn: false, gains: {} };
    if (dropped === given) update({ score: { id: crypto.getRandomValues(new Uint32Array(1))[0], file, ...offered, ...choices }, playFault: "" });
  } catch (fault) {
    if (dropped === given) update({ playFault: fault.message });
  }
}

const sungLines = ({ lines }, part) => lines.filter(({ name }) => !part || part === "all" || name === part);

const versesOf = (score, part) => [...new Set(sungLines(score, part).flatMap((line) => line.verses))].sort((a, b) => a - b);

const verseOf = (score, part) => (versesOf(score, part).includes(score.verse) ? score.verse : "all");

function levelSliders(score, part) {
  const names = [...sungLines(score, part).map(({ name }) => name), ...(score.accompaniment ? score.instruments : [])];
  return names.length < 2 ? [] : names.map((name) => ({ key: name, title: name, min: -30, max: 12, step: 1, usual: 0, unit: " dB" }));
}

// The fields of a request for a part of the score, less the file itself.
export function scoreFields(part = state.score.part) {
  const { score } = state, [first, last] = score.range;
  const moved = levelSliders(score, part).filter((slider) => isMoved(slider, score.gains));
  return {
    part: part || null,
    verse: versesOf(score, part).length > 1 ? verseOf(score, part) : null,
    bars: first === score.bars[0] && last === score.bars[1] ? null : `${first}-${last}`,
    accompaniment: score.accompaniment && score.instruments.length > 0,
    count_in: score.countIn,
    gain: Object.fromEntries(moved.map(({ key }) => [key, score.gains[key]])),
  };
}

const choose = (choices) => update({ score: { ...state.score, ...choices }, playFault: "" });

// The other end gives way, so that the range is never empty.
function chooseBar(end, input) {
  const { bars, range } = state.score, typed = Math.round(input.valueAsNumber);
  const bar = Number.isNaN(typed) ? bars[end] : Math.min(Math.max(typed, bars[0]), bars[1]);
  input.value = bar;
  choose({ range: end ? [Math.min(range[0], bar), bar] : [bar, Math.max(range[1], bar)] });
}

export function startScore(settle) {
  onFiles($("score-drop"), $("score"), open);
  $("part").onchange = ({ target }) => choose({ part: target.value });
  $("verse").onchange = ({ target }) => choose({ verse: Number(target.value) || "all" });
  $("accompaniment").onchange = ({ target }) => choose({ accompaniment: target.checked });
  $("count-in").onchange = ({ target }) => choose({ countIn: target.checked });
  const ends = [$("first-bar"), $("last-bar")];
  ends.forEach((input, end) => (input.onchange = () => chooseBar(end, input)));
  $("no-score").onclick = () => {
    update({ score: null, playFault: "" });
    $("text").focus();
  };

  draws(({ score }) => {
    $("score-choices").hidden = $("practice").hidden = !score;
    if (!score) return;
    const verses = versesOf(score, score.part);
    assign($("score-name"), { textContent: score.file.name });
    offer($("part"), score.parts.map((name) => [name, name === "all" ? "all together" : name]), score.part);
    offer($("verse"), [["all", "each in turn"], ...verses.map((verse) => [verse, verse])], String(verseOf(score, score.part)));
    $("part").parentElement.hidden = !score.parts.length;
    $("verse").parentElement.hidden = verses.length < 2;
    $("accompaniment").parentElement.hidden = !score.instruments.length;
    $("accompaniment").checked = score.accompaniment;
    $("count-in").checked = score.countIn;
    ends.forEach((input, end) => {
      assign(input, { min: String(score.bars[0]), max: String(score.bars[1]) });
      if (input !== document.activeElement) assign(input, { valueAsNumber: score.range[end] });
    });
    const move = (name, decibels) => choose({ gains: { ...state.score.gains, [name]: decibels } });
    drawSliders($("levels"), levelSliders(score, score.part), score.gains, move, settle);
  });
}
