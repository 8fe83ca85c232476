// Starts the page. store.js owns its state; each other module draws or changes one part of that.
import { $ } from "./dom.js";
import "./make.js";
import { notify } from "./notices.js";
import "./play.js";
import { connect, Unreachable } from "./server.js";
import { draws, update } from "./store.js";

draws(({ view }) => {
  for (const link of document.querySelectorAll("nav a")) {
    const name = link.hash.slice(1);
    $(`${name}-view`).hidden = name !== view;
    link.ariaCurrent = name === view ? "page" : null;
  }
});

const showView = () => update({ view: location.hash === "#make" ? "make" : "play" });
addEventListener("hashchange", showView);
// A dropped file must not replace the page. Dragged text may still land in a field.
for (const kind of ["dragover", "drop"]) {
  addEventListener(kind, (event) => event.dataTransfer.types.includes("Files") && event.preventDefault());
}
showView();
connect().catch((fault) => fault instanceof Unreachable || notify(fault.message, { isFault: true }));
