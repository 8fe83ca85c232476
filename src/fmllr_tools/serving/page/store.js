// The one owner of the page's state. Views draw from it, and change it only through `update`.
// Values are replaced and never changed in place, so `===` tells whether one is new.
const STORAGE_KEY = "fmllr-studio";

const REMEMBERED = {
  voice: "",
  text: null, // until the user writes one, a sample in the voice's language is shown
  marks: [], // on the text: {kind, start, end, level}
  knobs: {}, // the sliders that have been moved, by key, whichever voice has them
  speaker: null, // the name and language of the voice that is being recorded
};

export const state = {
  ...REMEMBERED,
  ...recalled(),
  view: "play",
  server: null, // the answer of GET /studio/state
  isOffline: false,
  notices: [],
  selection: [0, 0], // in the text
  score: null, // the file, what it offers, and what is chosen of it
  synthesis: null, // the one under way: {key, task, share}
  playFault: "",
  result: null,
  spokenWord: -1, // of the result
  listing: null, // the answer of GET /studio/takes, with the speaker that it is of
  speakerFault: "",
  verdicts: {}, // by take
  editing: null, // the prompt whose text is being edited
  transcripts: {}, // by take: "asked", "made", "failed" or "typed"
  recording: null, // {speaker, take, isOpen}
  unsent: [], // recordings that the server does not have yet
  making: { state: "idle" },
};

const views = [];

export const draws = (view) => views.push(view);

export function update(changes) {
  Object.assign(state, changes);
  if (Object.keys(changes).some((key) => key in REMEMBERED)) remember();
  for (const view of views) view(state);
}

export const isSame = (one, other) => JSON.stringify(one) === JSON.stringify(other);

function recalled() {
  try {
    const stored = JSON.parse(localStorage.getItem(STORAGE_KEY)) ?? {};
    return Object.fromEntries(Object.entries(stored).filter(([key]) => key in REMEMBERED));
  } catch {
    return {}; // storage is turned off, or holds something else
  }
}

function remember() {
  try {
    localStorage.setItem(STORAGE_KEY, JSON.stringify(Object.fromEntries(Object.keys(REMEMBERED).map((key) => [key, state[key]]))));
  } catch {
    // The page works without it.
  }
}
