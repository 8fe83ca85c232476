// Who is being recorded, and the recordings and texts that are dropped for them.
import { $, assign, element, offer, onFiles, redraw, stem } from "./dom.js";
import "./making.js";
import { notify, telling } from "./notices.js";
import { rowOf } from "./rows.js";
import { ask, checkSize, onConnection } from "./server.js";
import { draws, isSame, state, update } from "./store.js";
import { currentTakes, loadTakes, saveText } from "./takes.js";

const TYPING_MS = 150;
let typing;

function nameSpeaker() {
  const speaker = { name: $("name").value.trim().normalize(), language: $("language").value };
  if (isSame(speaker, state.speaker)) return;
  update({ speaker, verdicts: {}, transcripts: {}, editing: null, speakerFault: "" });
  clearTimeout(typing);
  typing = setTimeout(loadTakes, TYPING_MS);
}

// Sounds go first, since each text follows the sound of its name to the take that this became.
async function saveDropped(files) {
  const { speaker } = state, isText = (file) => /\.txt$/i.test(file.name), nameOf = (file) => stem(file.name).normalize();
  const known = (await ask("GET", "takes", speaker)).takes.map(({ id }) => id), waiting = new Map(), saved = [];
  const each = (some, save) => some.reduce((before, file) => before.then(telling(async () => {
    checkSize(file);
    saved.push(await save(file, nameOf(file)));
  })), Promise.resolve());

  await each(files.filter((file) => !isText(file)), async (file, name) => {
    const { id } = await ask("PUT", "take", { ...speaker, take: name, keep_both: true }, file);
    waiting.set(name, [...(waiting.get(name) ?? []), id]);
    return id;
  });
  await each(files.filter(isText), async (file, name) => {
    const take = waiting.get(name)?.shift() ?? known.find((id) => id === name);
    if (!take) throw new Error(`${file.name}: no recording has its name, so it is not used. Drop it with or after its recording.`);
    await saveText(speaker, take, file);
    return take;
  });
  await loadTakes(saved);
  rowOf(saved[0])?.scrollIntoView({ block: "nearest" });
}

async function pickPrompts() {
  $("pick").disabled = true;
  await ask("POST", "prompts", state.speaker, $("prose").value).finally(() => ($("pick").disabled = false));
  const before = currentTakes()?.length ?? 0;
  await loadTakes();
  $("prose").value = "";
  notify(`${currentTakes().length - before} sentences were added to the list.`);
}

$("name").oninput = $("name").onchange = $("language").onchange = nameSpeaker;
$("naming").onsubmit = (event) => event.preventDefault();
$("pick").onclick = telling(pickPrompts);
onFiles($("takes-drop"), $("files"), telling(saveDropped));

onConnection(() => {
  if (state.speaker) return;
  update({ speaker: state.server.begun[0] ?? { name: "me", language: "en" } });
  loadTakes();
});

draws(({ server, speaker, listing, recording }) => {
  if (!server || !speaker) return;
  const names = [...new Set(server.begun.map(({ name }) => name))];
  if ($("name").value.trim().normalize() !== speaker.name) $("name").value = speaker.name;
  redraw($("begun"), names, () => names.map((value) => element("option", { value })));
  offer($("language"), server.languages.map(({ code, name }) => [code, name]), speaker.language);
  $("name").disabled = $("language").disabled = Boolean(recording);
  if (currentTakes()?.every((take) => !take.is_prompt)) $("own-text").open = true;
  assign($("folder"), { textContent: currentTakes() ? `Takes are saved in ${listing.folder} as you make them.` : "" });
});
