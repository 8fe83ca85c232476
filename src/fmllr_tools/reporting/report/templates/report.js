"use strict";

const all = (root, selector) => [...root.querySelectorAll(selector)];

// A play that the next one interrupts is rejected, which is no fault.
const play = (audio) => audio.play().catch(() => {});

function keepInView(playhead, scroller) {
  const across = playhead.getBoundingClientRect().left - scroller.getBoundingClientRect().left;
  if (across < 0 || across > scroller.clientWidth) scroller.scrollLeft += across - scroller.clientWidth / 8;
}

function setUpExample(example) {
  const seconds = Number(example.dataset.seconds);
  const sounds = all(example, "audio");
  const tracks = all(example, ".track");

  function follow() {
    const heard = sounds.findIndex((audio) => !audio.paused);
    example.classList.toggle("playing", heard >= 0);
    tracks.forEach((track, index) => track.classList.toggle("heard", index === heard));
    if (heard < 0) return;
    example.classList.add("started");
    example.style.setProperty("--played", (100 * sounds[heard].currentTime) / seconds);
    keepInView(example.querySelector(".playhead"), example.querySelector(".scroll"));
    requestAnimationFrame(follow);
  }

  all(example, ".spectrogram").forEach((picture, index) => {
    sounds[index].addEventListener("play", follow);
    picture.addEventListener("click", (event) => {
      const box = picture.getBoundingClientRect();
      sounds[index].currentTime = (seconds * Math.max(event.clientX - box.left, 0)) / box.width;
      play(sounds[index]);
    });
  });
  all(example, ".legend input").forEach((box, index) => {
    box.addEventListener("change", () => tracks[index].toggleAttribute("hidden", !box.checked));
  });
}

function setUpSlider(slider) {
  const [choice, range, label] = ["select", "input", "output"].map((tag) => slider.querySelector(tag));
  const sounds = all(slider, "audio");

  function show() {
    const steps = choice.value.split(" ").map(Number);
    range.max = steps.length - 1;
    const current = steps[range.value];
    for (const path of all(slider, "[data-step]")) {
      const step = Number(path.dataset.step);
      path.toggleAttribute("hidden", !steps.includes(step));
      path.classList.toggle("current", step === current);
      if (step === current) path.parentNode.append(path); // on top of the others
    }
    sounds.forEach((audio, step) => (audio.hidden = step !== current));
    sounds[current].preload = "metadata";
    label.textContent = sounds[current].getAttribute("aria-label");
    range.setAttribute("aria-valuetext", label.textContent);
    return sounds[current];
  }

  slider.querySelector(".controls").addEventListener("input", () => {
    const audio = show();
    audio.currentTime = 0;
    play(audio);
  });
  choice.addEventListener("change", show);
  show();
}

document.addEventListener("play", ({ target }) => {
  if (!target.paused) all(document, "audio").forEach((audio) => audio === target || audio.pause());
}, true);
all(document, ".example").forEach(setUpExample);
all(document, ".slider").forEach(setUpSlider);
