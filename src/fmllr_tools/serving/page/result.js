// The last sound, with its pictures, and the word that it has reached.
import { $, asFileName, element } from "./dom.js";
import { draws, state, update } from "./store.js";

function wavOf(base64) {
  const letters = atob(base64), bytes = new Uint8Array(letters.length);
  for (let k = 0; k < bytes.length; k++) bytes[k] = letters.charCodeAt(k);
  return new Blob([bytes], { type: "audio/wav" });
}

function drawPitch(pitch) {
  const voiced = pitch.filter(Boolean), low = Math.min(...voiced), high = Math.max(...voiced);
  const height = (hertz) => 50 - (88 * Math.log2(hertz / Math.sqrt(low * high))) / Math.max(Math.log2(high / low), 1);
  const point = (hertz, k) => `${pitch[k - 1] ? "L" : "M"}${(1000 * k) / pitch.length} ${height(hertz)}`;
  $("pitch").setAttribute("d", pitch.map((hertz, k) => (hertz ? point(hertz, k) : "")).join(""));
  $("pitch-caption").textContent = voiced.length ? `Pitch, ${Math.round(low)} to ${Math.round(high)} Hz` : "No pitch";
}

function show(result) {
  URL.revokeObjectURL($("sound").src);
  $("sound").src = $("download").href = URL.createObjectURL(wavOf(result.wav));
  $("download").download = `${asFileName(result.title)}.wav`;
  $("result-title").textContent = result.title;
  $("lyrics").replaceChildren(...(result.text === null ? result.words.flatMap(({ text }) => [element("span", {}, text), " "]) : []));
  drawPitch(result.pitch);
  $("spectrogram-caption").textContent = `Spectrogram, to ${Math.round(result.top_hertz / 1000)} kHz, over ${result.seconds.toFixed(1)} s`;
  $("spectrogram").src = result.spectrogram;
  $("warnings").replaceChildren(...result.warnings.map((text) => element("li", {}, text)));
  $("command").textContent = result.command;
}

function followSound() {
  const { currentTime, duration, paused } = $("sound");
  const spokenWord = state.result.words.findIndex(({ start, end }) => start <= currentTime && currentTime < end);
  $("cursor").style.left = `${(100 * currentTime) / duration || 0}%`;
  if (spokenWord !== state.spokenWord) update({ spokenWord });
  if (!paused) requestAnimationFrame(followSound);
}

// currentKey gives the key of the sound that the page now describes.
export function startResult(currentKey) {
  let shown = null;
  $("sound").onplay = $("sound").onseeked = followSound;
  draws(({ result, spokenWord }) => {
    $("result").hidden = !result;
    if (!result) return;
    if (result !== shown) show((shown = result));
    $("outdated").hidden = !$("result").classList.toggle("outdated", result.key !== currentKey());
    $("lyrics").querySelector(".lit")?.classList.remove("lit");
    $("lyrics").children[spokenWord]?.classList.add("lit");
  });
}
