// The voice's emotions and character as sliders, with presets and "save as a voice".
import { $, capitalised, element, redraw } from "./dom.js";
import { ask } from "./server.js";
import { drawSliders, isMoved, valueOf } from "./sliders.js";
import { draws, state, update } from "./store.js";
import { askName, chosenVoice } from "./voices.js";

const MOST_LEVEL_SLIDERS = 7, MOST_INTENSITY = 1.5;
const ENDS = {
  gender: ["higher", "deeper"], youth: ["as it is", "a child"], effort: ["soft", "raised"],
  whisper: ["voiced", "whispered"], liveliness: ["flat", "lively"],
};
const PRESETS = {
  Plain: {},
  Cheerful: { "emotion:happiness": 0.6, liveliness: 0.3 },
  Stern: { "emotion:anger": 0.4, liveliness: -0.4, gender: 0.2 },
  Downcast: { "emotion:sadness": 0.7, effort: -0.3 },
  Child: { youth: 1, liveliness: 0.4 },
  Captain: { gender: 1, effort: 0.5 },
  Secret: { whisper: 0.9 },
};

function ofControl({ name, levels, min, max, value }) {
  const title = capitalised(name);
  if (!levels) {
    const step = name in ENDS ? 0.05 : (max - min) / 100;
    return max > min ? [{ key: name, control: name, title, min, max, step, usual: value, ends: ENDS[name] }] : [];
  }
  if (levels.length > MOST_LEVEL_SLIDERS + 1) return [{ key: name, control: name, title, levels }];
  return levels.slice(1).map((level) => ({
    key: `${name}:${level}`, control: name, level, title: name === "emotion" ? capitalised(level) : `${title}: ${level}`,
    min: 0, max: MOST_INTENSITY, step: 0.05, usual: 0,
  }));
}

// The sliders that make a character, and which a saved voice keeps.
const characterSliders = () => (chosenVoice()?.controls ?? []).flatMap(ofControl);

function deliverySliders() {
  const { score, knobs } = state, reach = score ? 24 : 12;
  const singing = { key: "singing", control: "singing", title: "Singing", min: 0, max: 1, step: 0.05, usual: 1, ends: ["plain", "sung"] };
  const borrows = Boolean(score && chosenVoice().borrows_singing), hasVibrato = score && !(borrows && !valueOf(singing, knobs));
  return [
    { key: "speed", title: "Speed", min: 0.5, max: 2, step: 0.05, usual: 1 },
    { key: score ? "key" : "transpose", field: "transpose", title: "Transpose", min: -reach, max: reach, step: 1, usual: 0 },
    ...(borrows ? [singing] : []),
    ...(hasVibrato ? [{ key: "vibrato", title: "Vibrato", min: 0, max: 3, step: 0.1, usual: 1 }] : []),
  ];
}

// The fields of a request for the sliders that have been moved.
function fieldsOf(sliders) {
  const fields = { controls: {} };
  for (const slider of sliders.filter((each) => isMoved(each, state.knobs))) {
    const value = valueOf(slider, state.knobs), { control, level } = slider, { controls } = fields;
    if (level) controls[control] = `${controls[control] ? `${controls[control]},` : ""}${level}:${value}`;
    else if (control) controls[control] = value;
    else fields[slider.field ?? slider.key] = value;
  }
  return fields;
}

export const settings = () => fieldsOf([...characterSliders(), ...deliverySliders()]);

function withoutCharacter() {
  const keys = characterSliders().map(({ key }) => key);
  return Object.fromEntries(Object.entries(state.knobs).filter(([key]) => !keys.includes(key)));
}

export function startControls(settle) {
  const move = (key, value) => update({ knobs: { ...state.knobs, [key]: value } });
  const presetButton = (title) => element("button", { type: "button", onclick: () => {
    update({ knobs: { ...withoutCharacter(), ...PRESETS[title] } });
    settle();
  } }, title);

  $("save-voice").onclick = () => {
    const voice = chosenVoice().name, { controls } = fieldsOf(characterSliders());
    askName("A name for this character. Speed and Transpose are not part of it.", "", async (name) => {
      await ask("POST", "voice", {}, JSON.stringify({ voice, controls, name }));
      update({ knobs: withoutCharacter() }); // the new voice has them built in
    });
  };

  draws(({ server, knobs }) => {
    if (!server) return;
    const character = characterSliders();
    const titles = Object.keys(PRESETS).filter((title) => Object.keys(PRESETS[title]).every((key) => character.some((each) => each.key === key)));
    drawSliders($("knobs"), [...character, ...deliverySliders()], knobs, move, settle);
    redraw($("presets"), titles, () => titles.map(presetButton));
    titles.forEach((title, index) => {
      $("presets").children[index].ariaPressed = character.every((each) => valueOf(each, knobs) === valueOf(each, PRESETS[title]));
    });
    $("save-voice").disabled = !character.some((each) => isMoved(each, knobs));
  });
}
