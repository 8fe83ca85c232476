// Choosing a voice, and downloading, renaming, removing or saving one.
import { $, assign, offer } from "./dom.js";
import { notify, telling } from "./notices.js";
import { address, ask, connect } from "./server.js";
import { draws, state, update } from "./store.js";

export const chosenVoice = () => state.server?.voices.find(({ name }) => name === state.voice) ?? state.server?.voices[0];

// Asks for a name until `use` takes it, or the user gives up.
export function askName(question, suggestion, use) {
  $("name-question").textContent = question;
  $("new-name").value = suggestion;
  $("name-fault").textContent = "";
  $("name-dialog").firstElementChild.onsubmit = async (event) => {
    event.preventDefault();
    try {
      const name = $("new-name").value.trim().normalize();
      await use(name);
      await connect();
      update({ voice: name });
      $("name-dialog").close();
    } catch (fault) {
      $("name-fault").textContent = fault.message;
    }
  };
  $("name-dialog").showModal();
  $("new-name").select();
}

$("name-cancel").onclick = () => $("name-dialog").close();
$("voice").onchange = () => update({ voice: $("voice").value, playFault: "" });

$("rename-voice").onclick = () => {
  const { name, language } = chosenVoice();
  askName(`A new name for ${name}`, name, async (to) => {
    if (to === name) return;
    await ask("PATCH", "voice", { name, to });
    if (state.speaker?.name === name && state.speaker.language === language) update({ speaker: { name: to, language } });
  });
};

$("remove-voice").onclick = telling(async () => {
  const { name } = chosenVoice();
  notify(`The voice ${name} was removed. Its recordings are kept.`, await ask("DELETE", "voice", { name }));
  await connect();
  $("voice").focus();
});

draws(({ server }) => {
  if (!server) return;
  const { name, is_own: isOwn, has_recordings: hasRecordings } = chosenVoice();
  offer($("voice"), server.voices.map((voice) => [voice.name, voice.name]), name);
  $("rename-voice").hidden = $("remove-voice").hidden = !isOwn;
  assign($("download-voice"), { href: address("voice", { name }) });
  assign($("download-shared"), { href: address("voice", { name, recordings: false }), hidden: !(isOwn && hasRecordings) });
});
