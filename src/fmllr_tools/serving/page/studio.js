import { $, ask, telling } from "./common.js";
import { startMaking } from "./make.js";
import { offer, startPlaying } from "./play.js";

function showView() {
  const shown = location.hash === "#make" ? "make" : "play";
  for (const link of document.querySelectorAll("nav a")) {
    const name = link.hash.slice(1);
    $(`${name}-view`).hidden = name !== shown;
    link.ariaCurrent = name === shown ? "page" : null;
  }
}

addEventListener("hashchange", showView);
// A file that misses its place must not replace the page.
for (const kind of ["dragover", "drop"]) addEventListener(kind, (event) => event.preventDefault());
showView();
telling($("play-status"), async () => {
  const state = await ask("GET", "state");
  startPlaying(state);
  await startMaking(state, async (name) => offer((await ask("GET", "state")).voices, name));
})();
