// Messages that stay until they are dismissed. One about a deletion can undo it.
import { $, element, redraw } from "./dom.js";
import { ask, connect } from "./server.js";
import { draws, state, update } from "./store.js";

const OFFLINE = "The server does not answer. Start it again: this page then goes on by itself, and nothing is lost.";

// undo: the trash's entry that holds what was deleted or replaced.
export function notify(text, { isFault = false, undo = null } = {}) {
  const others = state.notices.filter((notice) => notice.text !== text || notice.undo);
  update({ notices: [...others, { text, isFault, undo }] });
}

// The handler, with its faults shown.
export const telling = (handler) => async (...given) => {
  try {
    await handler(...given);
  } catch (fault) {
    notify(fault.message, { isFault: true });
  }
};

const dismiss = (notice) => update({ notices: state.notices.filter((other) => other !== notice) });

async function bringBack(notice) {
  const { undo } = await ask("POST", "undo", { entry: notice.undo });
  dismiss(notice);
  if (undo) notify("The earlier one is back in its place.", { undo });
  await connect();
}

function item(notice) {
  const button = (title, className, act) => element("button", { type: "button", className: `quiet ${className}`, onclick: telling(() => act(notice)) }, title);
  const buttons = [...(notice.undo ? [button("Undo", "undo", bringBack)] : []), button("Dismiss", "dismiss", dismiss)];
  return element("li", { className: notice.isFault ? "alarm" : "" }, element("span", {}, notice.text), ...buttons);
}

draws(({ notices, isOffline }) => {
  const lost = () => (isOffline ? [element("li", { className: "alarm" }, OFFLINE)] : []);
  redraw($("notices"), [notices, isOffline], () => [...lost(), ...notices.map(item).reverse()]);
});
