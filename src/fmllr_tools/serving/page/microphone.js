// Raw samples, since a call's noise suppression and gain control would be learnt as the voice.
const UNTOUCHED = { echoCancellation: false, noiseSuppression: false, autoGainControl: false, channelCount: 1 };

// Starts recording. The function that it gives stops it, and gives a WAV.
export async function record(onLevel) {
  if (!navigator.mediaDevices) throw new Error("A browser records only on localhost or over HTTPS. Drop files instead.");
  const stream = await navigator.mediaDevices.getUserMedia({ audio: UNTOUCHED }).catch((fault) => {
    throw new Error(`The microphone cannot be used (${fault.message}). Allow it, or drop files instead.`);
  });
  const context = new AudioContext(), blocks = [];
  await context.audioWorklet.addModule("/page/capture.js");
  const capture = new AudioWorkletNode(context, "capture", { channelCount: 1, channelCountMode: "explicit" });
  let peak = 0;
  capture.port.onmessage = ({ data }) => {
    blocks.push(Int16Array.from(data, (sample) => Math.round(32767 * Math.max(-1, Math.min(1, sample)))));
    peak = Math.max(0.98 * peak, ...data.map(Math.abs));
    onLevel(20 * Math.log10(peak + 1e-6));
  };
  context.createMediaStreamSource(stream).connect(capture).connect(context.destination);
  return async () => {
    stream.getTracks().forEach((track) => track.stop());
    await context.close();
    return wav(blocks, context.sampleRate);
  };
}

function wav(blocks, rate) {
  const size = blocks.reduce((total, block) => total + block.byteLength, 0);
  const format = [Uint32Array.of(16), Uint16Array.of(1, 1), Uint32Array.of(rate, 2 * rate), Uint16Array.of(2, 16)];
  return new Blob(["RIFF", Uint32Array.of(36 + size), "WAVEfmt ", ...format, "data", Uint32Array.of(size), ...blocks]);
}
