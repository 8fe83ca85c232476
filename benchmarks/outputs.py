"""Finished files: formats and levels, the memory of long ones, and the wait for a short one."""

import io
import shutil
import statistics
import subprocess
import tarfile
from collections.abc import Iterator
from functools import partial
from itertools import cycle, islice
from pathlib import Path

import soundfile

from benchmarks.meters import ffmpeg_reading
from benchmarks.parts import Benchmark, Figures, Part, Results
from benchmarks.processes import FMLLR, fmllr, run, timed_fmllr
from benchmarks.tables import figure, goal_at_most, ratio, table
from benchmarks.tunes import write_tune
from benchmarks.workspace import ROOT, Skipped, Workspace
from fmllr_tools.formats.audio.encoding import FORMAT_OF_SUFFIX

PROSE = Path(__file__).with_name("prose.txt").read_text().splitlines()
KANA = "むかし むかし、ある ところに おじいさんと おばあさんが すんでいました。"
KANA += "すみません、えきへ いく みちを おしえて ください。"
VERSE = "The sun is warm up-on my face", "The riv-er runs be-side the hill"
WORDS_A_PAGE, SENTENCES_A_PARAGRAPH = 300, 4
SECONDS_A_VERSE = 9  # a little under, with its rests
LOUDNESS = -16
EARLIER = "b9b09e4"  # the commit whose start-up is compared
STARTS = 15


def benchmark(space: Workspace) -> Benchmark:
    few, many = space.size((10, 100), (1, 2))
    parts: dict[str, Part] = {
        "start": start_up,
        "formats": formats,
        "levels": levels,
        "text-short": partial(long_text, few),
        "text-long": partial(long_text, many),
        "score": long_score,
    }
    return Benchmark("outputs", parts, report)


def start_up(space: Workspace) -> Figures:
    """Time "Good morning." in turn with an earlier commit, since the machine's speed drifts."""
    folder = space.scratch("start")
    archive = subprocess.run(["git", "archive", EARLIER, "src"], cwd=ROOT, capture_output=True)
    if archive.returncode:
        raise Skipped(f"it needs a clone with commit {EARLIER}.")
    if not (folder / "src").is_dir():
        with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
            files.extractall(folder, filter="data")
    words = *FMLLR, "synthesize", "builtin:en", "--text", "Good morning.", "-o", folder / "a.wav"
    sources = {"now": ROOT / "src", "earlier": folder / "src"}
    seconds: dict[str, list[float]] = {name: [] for name in sources}
    for _ in range(1 + space.size(STARTS, 1)):
        for name, source in sources.items():
            seconds[name].append(run(*words, variables={"PYTHONPATH": str(source)}).seconds)
    return {name: statistics.median(times[1:]) for name, times in seconds.items()}


def formats(space: Workspace) -> Figures:
    """Have FFmpeg read a paragraph in each format, at the loudness of a podcast."""
    _need_ffmpeg()
    figures = {}
    for suffix in FORMAT_OF_SUFFIX:
        path, text = space.scratch("formats") / f"a{suffix}", " ".join(PROSE[:6])
        fmllr("synthesize", "builtin:en", "--text", text, "--loudness", LOUDNESS, "-o", path)
        figures[suffix] = ffmpeg_reading(path)._asdict()
    return figures


def levels(space: Workspace) -> Figures:
    """Measure the bundled voices with no option, on texts that did not set their gains."""
    _need_ffmpeg()
    figures = {}
    for name, text in (("en", " ".join(PROSE[:6])), ("ja", KANA), ("singer", KANA)):
        path = space.scratch("levels") / f"{name}.wav"
        fmllr("synthesize", f"builtin:{name}", "--text", text, "-o", path)
        figures[name] = ffmpeg_reading(path)._asdict()
    return figures


def long_text(pages: int, space: Workspace) -> Figures:
    words_a_sentence = statistics.fmean(len(line.split()) for line in PROSE)
    sentences = list(islice(cycle(PROSE), round(pages * WORDS_A_PAGE / words_a_sentence)))
    starts = range(0, len(sentences), SENTENCES_A_PARAGRAPH)
    paragraphs = (" ".join(sentences[k : k + SENTENCES_A_PARAGRAPH]) for k in starts)
    (text := space.scratch("long") / f"{pages}.txt").write_text("\n\n".join(paragraphs))
    return _cost_of(text) | {"pages": pages}


def long_score(space: Workspace) -> Figures:
    verses = space.size(1200, 30) // SECONDS_A_VERSE
    return _cost_of(write_tune(space.scratch("long") / "song.musicxml", VERSE * verses, 55, 0))


def _cost_of(source: Path) -> Figures:
    sound = source.with_suffix(".flac")
    cost = timed_fmllr("synthesize", "builtin:en", source, output=sound, once=True).cost
    return cost | {"audio_seconds": round(soundfile.info(sound).duration)}


def _need_ffmpeg() -> None:
    if not shutil.which("ffmpeg"):
        raise Skipped("ffmpeg is not on the PATH.")


def report(results: Results, _: Path) -> Iterator[str]:
    keys = "container", "codec", "lufs", "true_peak_db"
    for part, title in (("formats", f"At `--loudness {LOUDNESS}`"), ("levels", "Bundled voices")):
        yield f"## {title}, as FFmpeg reads them"
        rows = [[name, *map(read.get, keys)] for name, read in results.get(part, {}).items()]
        yield table(["File", "Container", "Codec", "LUFS", "True peak, dB"], rows)
    yield "## Long inputs, on one core"
    parts, keys = ("text-short", "text-long", "score"), ("audio_seconds", "seconds", "peak_mb")
    rows = [[part, *(figure(results, part, key) for key in keys)] for part in parts]
    yield table(["Input", "Audio, s", "Time, s", "MB"], rows)
    short, long, score = (figure(results, part, "peak_mb") for part in parts)
    now, earlier = (figure(results, "start", name) for name in ("now", "earlier"))
    files = results.get("formats", {}).values()
    errors, peaks = [abs(f["lufs"] - LOUDNESS) for f in files], [f["true_peak_db"] for f in files]
    goals = [
        goal_at_most("Error of loudness, LU", max(errors, default=None), 0.5),
        goal_at_most("True peak, dB", max(peaks, default=None), -1),
        goal_at_most("The long text's memory over the short one's", ratio(long, short), 1.15),
        goal_at_most("The long text, MB", long, 500),
        goal_at_most("The score, MB", score, 700),
        ['"Good morning.", s', now, None],
        goal_at_most(f"That over the time at {EARLIER}", ratio(now, earlier), 0.6),
    ]
    yield "## Summary"
    yield table(["Measure", "Figure", "Met"], goals)
