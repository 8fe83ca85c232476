"""Tones for voices, and scripted listeners who tell them apart by ear, never by the key."""

import json
import re
from dataclasses import dataclass

import numpy as np
import soundfile

RATE = 16000
SYSTEMS = ("alpha", "bravo", "charlie", "natural")
STYLES = ("joyful", "sad")


@dataclass(frozen=True)
class Heard:
    system: str
    style: str
    sentence: int


def record(folder, system, style=STYLES[0], sentences=2, rate=RATE, name="line{}.wav"):
    """The pitch tells system, style and sentence. Systems differ in level and length too."""
    folder.mkdir(parents=True, exist_ok=True)
    rank = SYSTEMS.index(system)
    for sentence in range(sentences):
        pitch = 25 * (20 + 20 * rank + 10 * STYLES.index(style) + sentence)
        times = np.arange(round(rate * (0.06 + 0.02 * rank))) / rate
        soundfile.write(
            folder / name.format(sentence),
            0.1 * (1 + rank) * np.sin(2 * np.pi * pitch * times),
            rate,
        )
    return folder


def voices(root, count=2, sentences=2, styles=False):
    """The words of `listening make` for this many systems."""
    for system in SYSTEMS[:count]:
        for style in STYLES if styles else STYLES[:1]:
            record(root / system / style, system, style, sentences)
    words = [
        f"{system}={root / system / ('{style}' if styles else STYLES[0])}"
        for system in SYSTEMS[:count]
    ]
    return [*words, "--styles", ",".join(STYLES)] if styles else words


def hear(test, clip):
    samples, rate = soundfile.read(test / "audio" / f"{clip}.wav")
    code = round(np.abs(np.fft.rfft(samples, rate)).argmax() / 25) - 20
    return Heard(SYSTEMS[code // 20], STYLES[code % 20 // 10], code % 10)


def plan_of(test):
    return json.loads(
        re.search(r'<script id="plan"[^>]*>(.*?)</script>', (test / "index.html").read_text())[1]
    )


def sit(test, listener, judge, playlist=0):
    """The file that the page saves when `judge` answers from what each trial plays.

    Every other pair is turned.
    """
    plan, answers = plan_of(test), []
    for number, index in enumerate(plan["playlists"][playlist]):
        clips = plan["trials"][index][:: -1 if plan["paired"] and number % 2 else 1]
        answers.append({"clips": clips, "answer": judge(*(hear(test, clip) for clip in clips))})
    path = test.parent / "answers" / f"{listener}.json"
    path.parent.mkdir(exist_ok=True)
    sheet = {
        "listener": listener,
        "run": listener.encode().hex(),
        "playlist": playlist,
        "answers": answers,
    }
    path.write_text(json.dumps(plan["header"] | sheet))
    return path


def scores_of(fmllr, key, *words):
    """Rows by style, system, and the other system or the choice."""
    rows = json.loads(fmllr("listening", "score", key, *words, "--json").stdout)["scores"]
    return {(row["style"], row["system"], row["against"] or row["choice"]): row for row in rows}
