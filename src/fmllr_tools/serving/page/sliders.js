// A panel of sliders. Each is described by {key, title, min, max, step, usual, ends}, or by {key, title, levels}.
import { assign, element, offer, redraw } from "./dom.js";

// A value that is out of this slider's range was set for another voice, and is kept for that one.
export function valueOf(slider, moved) {
  const value = moved[slider.key];
  if (slider.levels) return slider.levels.includes(value) ? value : slider.levels[0];
  return typeof value === "number" ? Math.min(Math.max(value, slider.min), slider.max) : slider.usual;
}

export const isMoved = (slider, moved) => valueOf(slider, moved) !== valueOf(slider, {});

// move(key, value) is called while a slider is dragged, and settle() when it is let go.
export function drawSliders(panel, sliders, moved, move, settle) {
  redraw(panel, sliders, () => sliders.map((slider) => node(slider, move, settle)));
  sliders.forEach((slider, index) => {
    const value = valueOf(slider, moved), label = panel.children[index];
    if (slider.levels) return offer(label.querySelector("select"), slider.levels.map((level) => [level, level]), value);
    assign(label.querySelector("input"), { valueAsNumber: value });
    assign(label.querySelector("output"), { value: `${Number(value.toPrecision(3))}${slider.unit ?? ""}` });
  });
}

function node({ key, title, levels, min, max, step, ends = [] }, move, settle) {
  const input = levels ? element("select") : element("input", { type: "range", min, max, step });
  const read = () => (levels ? input.value : Number(input.valueAsNumber.toPrecision(4)));
  Object.assign(input, { name: key, ariaLabel: title, oninput: () => move(key, read()), onchange: settle });
  const hints = element("small", { ariaHidden: true }, ...ends.map((end) => element("span", {}, end)));
  return element("div", {}, title, element("output", { ariaHidden: true }), input, hints);
}
