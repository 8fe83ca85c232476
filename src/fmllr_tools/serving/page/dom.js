// What users wrote reaches the page through textContent alone.
export const $ = (id) => document.getElementById(id);

export function element(tag, properties = {}, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

// Sets only what differs, so that a caret, a selection or a live region is left alone.
export function assign(node, properties) {
  for (const [name, value] of Object.entries(properties)) if (node[name] !== value) node[name] = value;
}

export function tell(node, text, isFault = false) {
  assign(node, { textContent: text });
  node.classList.toggle("alarm", isFault);
}

const drawn = new WeakMap();

// Draws a node's children anew only when what they show has changed.
export function redraw(node, content, children) {
  const key = JSON.stringify(content);
  if (drawn.get(node) !== key) node.replaceChildren(...children());
  drawn.set(node, key);
}

// choices: pairs of a value and its title.
export function offer(select, choices, value) {
  redraw(select, choices, () => choices.map(([each, title]) => new Option(title, each)));
  assign(select, { value });
}

export function onFiles(zone, input, handler) {
  zone.addEventListener("dragover", () => zone.classList.add("over"));
  zone.addEventListener("dragleave", () => zone.classList.remove("over"));
  zone.addEventListener("drop", (event) => {
    zone.classList.remove("over");
    if (event.dataTransfer.files.length) handler([...event.dataTransfer.files]);
  });
  input.addEventListener("change", () => {
    if (input.files.length) handler([...input.files]);
    input.value = "";
  });
}

export const capitalised = (text) => text.charAt(0).toUpperCase() + text.slice(1);

export const stem = (fileName) => fileName.replace(/(?<=.)\.[^.]*$/, "");

// A name that any system takes for a file.
export const asFileName = (text) => [...text.replace(/[\\/:*?"<>|\p{C}\s]+/gu, " ").trim()].slice(0, 70).join("").replace(/^[. ]+|[. ]+$/g, "");
