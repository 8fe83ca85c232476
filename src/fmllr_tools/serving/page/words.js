// The text to say, the marks on its words, and the word that is being spoken.
import { $, assign, capitalised, element, offer, redraw, tell } from "./dom.js";
import { afterEdit, asSsml, pieces, wholeWords, without } from "./marks.js";
import { draws, state, update } from "./store.js";
import { chosenVoice } from "./voices.js";

const SAMPLES = {
  en: "Good morning. What would you like me to say?", ja: "おはようございます。", de: "Guten Morgen. Was soll ich sagen?",
  es: "Buenos días. ¿Qué quieres que diga?", fr: "Bonjour. Que voulez-vous que je dise ?", it: "Buongiorno. Che cosa devo dire?",
  nl: "Goedemorgen. Wat zal ik zeggen?", pl: "Dzień dobry. Co mam powiedzieć?", ipa: "həˈloʊ",
};
const KINDS = ["stress", "emotion", "pause"];

export const shownText = () => state.text ?? SAMPLES[chosenVoice()?.language] ?? "";

const emotions = () => chosenVoice()?.controls?.find(({ name }) => name === "emotion")?.levels?.slice(1) ?? [];

// An emotion that this voice lacks stays marked, for the voice that has it.
const usableMarks = () => state.marks.filter(({ kind, level }) => kind !== "emotion" || emotions().includes(level));

export const textToSay = () => (usableMarks().length ? asSsml(shownText(), usableMarks()) : shownText());

export function lengthFault() {
  const { length } = [...textToSay()], most = state.server.most_characters;
  if (length <= most) return "";
  return `The text has ${length.toLocaleString("en")} characters, and the page says up to ${most.toLocaleString("en")}. Play it in parts.`;
}

const selectedWords = () => (/^\s*<(\?xml|speak)/.test(shownText()) ? null : wholeWords(shownText(), state.selection));

function has(kind, [start, end]) {
  return usableMarks().find((mark) => mark.kind === kind && (kind === "pause" ? mark.end === end : mark.start <= start && mark.end >= end));
}

export function startWords(settle) {
  function mark(kinds, added) {
    const [start, end] = selectedWords();
    update({ text: shownText(), marks: [...without(state.marks, [start, end], kinds), ...(added ? [{ ...added, start, end }] : [])] });
    settle();
  }

  const selection = () => [$("text").selectionStart, $("text").selectionEnd];
  $("text").oninput = $("text").onchange = () => {
    const text = $("text").value;
    update({ text, marks: afterEdit(state.marks, shownText(), text, $("text").selectionEnd), selection: selection(), playFault: "" });
  };
  for (const kind of ["select", "selectionchange", "keyup", "pointerup"]) {
    $("text").addEventListener(kind, () => update({ selection: selection() }));
  }
  for (const kind of ["stress", "pause"]) $(kind).onclick = () => mark([kind], !has(kind, selectedWords()) && { kind });
  $("word-emotion").onchange = ({ target }) => mark(["emotion"], target.value && { kind: "emotion", level: target.value });
  $("unmark").onclick = () => mark(KINDS);
}

function span(piece) {
  const made = element("span", { className: [...KINDS, "lit"].filter((kind) => piece[kind]).join(" ") }, piece.text);
  if (piece.emotion) made.dataset.level = piece.emotion.level;
  return made;
}

draws(({ server, score, result, spokenWord }) => {
  $("text-part").hidden = Boolean(score);
  if (!server || score) return;
  const text = shownText(), lit = result?.text === text && result.places[spokenWord];
  const marks = [...usableMarks(), ...(lit ? [lit] : [])];
  assign($("text"), { value: text });
  redraw($("marked"), [text, marks], () => [...pieces(text, marks).map(span), "\n"]);
  const most = server.most_characters, count = `${text.length.toLocaleString("en")} of ${most.toLocaleString("en")} characters`;
  tell($("length"), text.length > most / 4 ? count : "", text.length > most);
  const words = selectedWords();
  tell($("word-hint"), words ? `“${text.slice(...words).replace(/^(.{24}).+/su, "$1…")}”` : "Select words to");
  for (const id of ["stress", "word-emotion", "pause", "unmark"]) $(id).disabled = !words;
  for (const kind of ["stress", "pause"]) $(kind).ariaPressed = Boolean(words && has(kind, words));
  offer($("word-emotion"), [["", "Emotion…"], ...emotions().map((level) => [level, capitalised(level)])], (words && has("emotion", words)?.level) || "");
  $("word-emotion").hidden = !emotions().length;
});
