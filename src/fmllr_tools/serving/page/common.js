// What users wrote reaches the page through textContent alone.
export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

export async function ask(method, path, query = {}, body = undefined) {
  let response;
  try {
    response = await fetch(`/studio/${path}?${new URLSearchParams(query)}`, { method, body });
  } catch {
    throw new Error("The server does not answer. Start fmllr serve again; saved takes are safe.");
  }
  const answer = await response.json();
  if (!response.ok) throw new Error(answer.error.message);
  return answer;
}

export function tell(place, text, isFault = false) {
  place.textContent = text;
  place.classList.toggle("alarm", isFault);
}

// The handler, with its faults shown.
export const telling = (place, handler) => async (...given) => {
  try {
    await handler(...given);
  } catch (fault) {
    tell(place, fault.message, true);
  }
};

export function onFiles(zone, input, handler) {
  zone.addEventListener("dragover", (event) => {
    event.preventDefault();
    zone.classList.add("over");
  });
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    event.preventDefault();
    zone.classList.remove("over");
    if (event.dataTransfer.files.length) handler([...event.dataTransfer.files]);
  });
  input.addEventListener("change", () => {
    if (input.files.length) handler([...input.files]);
    input.value = "";
  });
}

export function checkSize(file, most) {
  if (file.size > most) throw new Error(`${file.name}: over ${most >> 20} MB. Use the command line.`);
}
