// Marks on stretches of a text: {kind: "stress" | "emotion" | "pause", start, end, level}.
const PAUSE = '<break time="600ms"/>', WORD_INTENSITY = 0.8;

// Widens a selection to whole words. A caret alone picks the word that it touches.
export function wholeWords(text, [start, end]) {
  const words = [...new Intl.Segmenter(undefined, { granularity: "word" }).segment(text.slice(0, end + 200))]
    .filter((word) => word.isWordLike)
    .map((word) => [word.index, word.index + word.segment.length]);
  const touched = words.filter(([first, last]) => (start < end ? first < end && last > start : first <= start && start <= last));
  return touched.length ? [touched[0][0], touched.at(-1)[1]] : null;
}

// Takes the marks of these kinds off a stretch, and keeps what they cover outside it.
export const without = (marks, [start, end], kinds) => marks.flatMap((mark) => {
  if (!kinds.includes(mark.kind) || mark.end <= start || mark.start >= end) return [mark];
  const before = mark.kind === "pause" ? [] : [{ ...mark, end: start }];
  return [...before, { ...mark, start: end }].filter((part) => part.start < part.end);
});

// Keeps the marks on their words while the text is edited. The caret ends what was put in.
export function afterEdit(marks, before, after, caret) {
  let head = 0, tail = 0;
  while (tail < Math.min(before.length, after.length - caret) && before.at(-1 - tail) === after.at(-1 - tail)) tail++;
  while (head < Math.min(before.length, after.length) - tail && before[head] === after[head]) head++;
  const oldEnd = before.length - tail, growth = after.length - before.length;
  const start = (at) => (at >= oldEnd ? at + growth : at < head ? at : oldEnd + growth);
  const end = (at) => (at <= head ? at : at > oldEnd ? at + growth : head);
  return marks.map((mark) => ({ ...mark, start: start(mark.start), end: end(mark.end) })).filter((mark) => mark.start < mark.end);
}

// Cuts the text wherever a mark begins or ends, and gives each piece its marks by kind.
export function pieces(text, marks) {
  const cuts = [...new Set([0, text.length, ...marks.flatMap((mark) => [mark.start, mark.end])])].sort((a, b) => a - b);
  return cuts.slice(1).map((end, index) => {
    const start = cuts[index], covers = (mark) => mark.start <= start && (mark.kind === "pause" ? mark.end === end : mark.end >= end);
    return { text: text.slice(start, end), ...Object.fromEntries(marks.filter(covers).map((mark) => [mark.kind, mark])) };
  });
}

const escaped = (text) => text.replace(/[&<>"]/g, (sign) => `&#${sign.charCodeAt(0)};`).replace(/[\0-\x08\v\f\x0e-\x1f]/g, " ");

export function asSsml(text, marks) {
  const written = pieces(text, marks).map((piece) => {
    const wrapped = (words) => {
      const stressed = piece.stress ? `<emphasis level="strong">${words}</emphasis>` : words;
      return piece.emotion ? `<set emotion="${escaped(piece.emotion.level)}:${WORD_INTENSITY}">${stressed}</set>` : stressed;
    };
    return piece.text.split(/\n\s*\n/).map(escaped).map(wrapped).join("</p><p>") + (piece.pause ? PAUSE : "");
  });
  return `<speak><p>${written.join("")}</p></speak>`;
}

// Finds each spoken word in the text, in order. One that is not near is left dark.
export function placesOf(words, text) {
  let done = 0;
  return words.map((word) => {
    const start = text.indexOf(word.text, done);
    if (start < 0 || start > done + 2000) return null;
    done = start + word.text.length;
    return { kind: "lit", start, end: done };
  });
}
