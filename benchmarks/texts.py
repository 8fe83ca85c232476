"""Books, markup, timings and everyday messages."""

import zipfile
from collections.abc import Iterator
from itertools import product
from pathlib import Path

import av
import numpy as np

from benchmarks.parts import Benchmark, Figures, Results
from benchmarks.processes import FMLLR, run
from benchmarks.tables import figure, goal_at_least, goal_at_most, table
from benchmarks.workspace import Skipped, Workspace, write_rows
from fmllr_tools import api
from fmllr_tools.corpus.extraction import extract_features
from fmllr_tools.frontend.script import PAUSE

PROSE = Path(__file__).with_name("prose.txt").read_text().splitlines()
MESSAGES = Path(__file__).with_name("messages.txt").read_text(encoding="utf-8").splitlines()
# What chats and notifications put around a message.
DRESSINGS = (
    "{}",
    "**{}** 👍🏽",
    "# ⚠️ Info\n- {}\n- [→](https://example.org/a?b=1)",
    "> {} ¯\\_(ツ)_/¯",
    "@ann_k: {} <br> #42 `x≥1`",
)
VOICES = ("builtin:woman", "builtin:en")
SILENT_DB = -40  # under the loudest 5 ms


def benchmark(_: Workspace) -> Benchmark:
    parts = {"book": book, "markup": markup, "timings": timings, "messages": messages}
    return Benchmark("texts", parts, report)


def book(space: Workspace) -> Figures:
    """Any novel will do, as `novel.epub` among the corpora."""
    novel, output = space.corpora / "novel.epub", space.scratch("book") / "novel.m4b"
    if not zipfile.is_zipfile(novel):
        raise Skipped(f"it needs a book at {novel}.")
    done = run(*FMLLR, "synthesize", "builtin:en", novel, "-o", output, cores=2)
    with av.open(output) as file:
        seconds, chapters = file.duration / 1e6, len(file.chapters())
    speed = seconds / done.seconds
    return done.cost | {"hours": seconds / 3600, "chapters": chapters, "times_real_time": speed}


def markup(space: Workspace) -> Figures:
    """Mark up one long word in the middle of each sentence's opening."""
    breaks, silences, rates, others, stresses = [], [], [], [], []
    for name, line in product(VOICES, PROSE[: space.size(10, 1)]):
        voice, words = api.read_model(Path(name)), [w for w in line.split() if w.isalpha()][:9]
        place = max(range(2, 7), key=lambda k: len(words[k]))

        def said(
            form: str, voice: api.Model = voice, words: list[str] = words, place: int = place
        ) -> api.Sound:
            marked = [*words[:place], form.format(words[place]), *words[place + 1 :]]
            return api.synthesize(voice, f"<speak>{' '.join(marked)}.</speak>")

        plain = _measures(said("{}"))
        ratios = _measures(said('<prosody rate="50%">{}</prosody>'))[:, 0] / plain[:, 0]
        rates.append(abs(ratios[place] / 2 - 1))
        others.append(abs(np.delete(ratios, place) - 1).max())
        stresses.append(_measures(said("<emphasis>{}</emphasis>"))[place] - plain[place])
        short, long = (said(f'<break time="{ms}ms"/>{{}}') for ms in (500, 1500))
        before, after = short.timings.words[place - 1 : place + 1]
        breaks.append(abs(after.start - before.end - 0.5))
        silences.append((_longest_silence(short) - 0.5, _longest_silence(long) - 1.5))
    return {
        "break_error_ms": 1000 * max(breaks),
        "silence_error_ms": (1000 * np.median(silences, axis=0)).tolist(),
        "rate_error_percent": 100 * float(max(rates)),
        "others_error_percent": 100 * float(max(others)),
        "emphasis_seconds_semitones_db": np.mean(stresses, axis=0).tolist(),
        "emphasised_percent": 100 * float(np.mean(np.min(stresses, axis=1) > 0)),
    }


def timings(space: Workspace) -> Figures:
    """Align what was said to its phones, with no times given, and compare the words' edges."""
    errors = []
    for name in VOICES:
        voice, folder = api.read_model(Path(name)), space.scratch(f"timed-{name[8:]}")
        sounds = [api.synthesize(voice, line) for line in PROSE[: space.size(20, 2)]]
        rows = []
        for number, (line, sound) in enumerate(zip(PROSE, sounds, strict=False)):
            sound.write(path := folder / f"{number}.wav")
            rows.append({"id": f"{number:02}", "audio": str(path), "text": line})
        table_path = write_rows(folder / "said.tsv", rows)
        data = extract_features(
            table_path, folder / "data", analysis=voice.analysis, front_end=voice.front_end
        )
        for sound, aligned in zip(sounds, api.align(voice, data), strict=True):
            found = [phone for phone in aligned.phones if phone.name != PAUSE]
            pairs = list(zip(sound.timings.phones, found, strict=True))
            starts, ends = {t.start: p.start for t, p in pairs}, {t.end: p.end for t, p in pairs}
            for _, start, end in sound.timings.words:
                errors += [abs(starts[start] - start), abs(ends[end] - end)]
    return {
        "edges": len(errors),
        "within_30_ms_percent": 100 * float(np.mean(np.round(errors, 3) <= 0.03)),
    }


def messages(space: Workspace) -> Figures:
    refused, voice = [], api.read_model(Path("builtin:multilingual"))
    cases = list(product(MESSAGES, DRESSINGS))[:: space.size(1, 21)]
    for line, dressing in cases:
        language, text = line.split("\t")
        try:
            sound = api.synthesize(
                voice, dressing.format(text), api.Synthesis(language=language, refine=False)
            )
            refused += [] if sound.samples.any() else [text]
        except api.FmllrError as error:
            refused.append(f"{text}: {error}")
    return {"messages": len(cases), "refused": len(refused), "causes": refused}


def _measures(sound: api.Sound) -> np.ndarray:
    """Of each word: its seconds, its pitch in semitones and its level in dB."""
    rows, frames = [], len(sound.features.f0) / len(sound.samples) * sound.sample_rate
    for _, start, end in sound.timings.words:
        f0 = sound.features.f0[round(start * frames) : round(end * frames)]
        samples = sound.samples[round(start * sound.sample_rate) : round(end * sound.sample_rate)]
        pitch = 12 * np.log2(np.median(f0[f0 > 0])) if f0.any() else 0
        rows.append((end - start, pitch, 10 * np.log10(np.mean(samples**2))))
    return np.array(rows)


def _longest_silence(sound: api.Sound) -> float:
    step = sound.sample_rate // 200
    powers = (sound.samples[: len(sound.samples) // step * step].reshape(-1, step) ** 2).mean(
        axis=1
    )
    loud = np.flatnonzero(powers > powers.max() * 10 ** (SILENT_DB / 10))
    return float(np.diff(loud).max() - 1) / 200


def report(results: Results, _: Path) -> Iterator[str]:
    def of(part: str, key: str) -> float | None:
        return figure(results, part, key)

    yield table(
        ("Goal", "Measured", "Met"),
        [
            goal_at_least("A book, times real time", of("book", "times_real_time"), 15),
            goal_at_most("A break's error, ms", of("markup", "break_error_ms"), 20),
            goal_at_most("A slow word's error, %", of("markup", "rate_error_percent"), 15),
            goal_at_most("Its neighbours' change, %", of("markup", "others_error_percent"), 15),
            goal_at_least("Longer, higher and louder, %", of("markup", "emphasised_percent"), 100),
            goal_at_least("Word edges within 30 ms, %", of("timings", "within_30_ms_percent"), 95),
            goal_at_most("Messages refused", of("messages", "refused"), 0),
        ],
    )
