"""Any voice on any score: public scores, English lyrics, marks, a German voice and a chorale.

The lines of verses.txt were written for this, and settings were chosen on others.
"""

import logging
import re
import shutil
from collections.abc import Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np

from benchmarks import listeners, rehearsals
from benchmarks.parts import Benchmark, Figures, Part, Results
from benchmarks.processes import fmllr, timed_fmllr, usable_cores
from benchmarks.tables import figure, goal_at_least, goal_at_most, lead, table
from benchmarks.tunes import plain_text, write_chorale, write_tune
from benchmarks.voices import voice_from_files
from benchmarks.workspace import ROOT, Skipped, Workspace, write_rows
from fmllr_tools import api
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.evaluation.measures import notes_in_tune
from fmllr_tools.formats.audio import read_recording
from fmllr_tools.formats.scores import SCORE_SUFFIXES, has_letters, read_arrangement, read_score
from fmllr_tools.formats.scores.xml_tree import read_tree
from fmllr_tools.frontend.score.tuning import semitones
from fmllr_tools.synthesis.generation import planned
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.sources import song_scripts

COLLECTIONS = ("kiritan_singing", "no7_singing", "utau-namineritsu-singing", "musicxmlTestSuite")
RENDERED_BARS = 8  # of each public score; the rest of it stops once its states are timed
# The lowest notes of each voice's tunes. `low` is builtin:en again.
TONICS = {"en": 57, "low": 48, "woman": 57, "man": 46, "kathleen": 57, "bdl": 48}
BUNDLED = {"en": "en", "low": "en", "woman": "woman", "man": "man"}
GERMAN_SENTENCES = 30
CASES = ROOT / "tests" / "fixtures" / "scores"


def benchmark(_: Workspace) -> Benchmark:
    parts: dict[str, Part] = {f"lyrics-{name}": partial(lyrics, name) for name in TONICS}
    parts |= {"plain": partial(lyrics, "en", singing="0"), "scores": scores, "marks": marks}
    parts |= {"german-voice": german_voice, "german-recordings": german_recordings}
    return Benchmark("songs", parts | {"chorale": chorale} | rehearsals.parts(), report)


def _lines(space: Workspace) -> list[str]:
    return Path(__file__).with_name("verses.txt").read_text().splitlines()[: space.size(None, 2)]


def lyrics(name: str, space: Workspace, singing: str = "1") -> Figures:
    """Each line on a tune of its own, by a bundled voice or one made from ten spoken sentences."""
    path = (
        Path(f"builtin:{BUNDLED[name]}") if name in BUNDLED else voice_from_files(name, "10", space)
    )
    voice, options = api.read_model(path), api.Synthesis(settings={"singing": singing})
    folder, sounds, judged = space.scratch("tunes"), [], []
    for number, line in enumerate(_lines(space)):
        tune = write_tune(folder / f"{number}.musicxml", [line], TONICS[name] + number % 3, number)
        sound = api.synthesize(voice, tune, options)
        sounds.append(listeners.as_heard(sound.samples, sound.sample_rate))
        script = song_scripts(voice, tune, options, api.ScoreOptions())[0]
        f0 = track_pitch(sound.samples, voice.analysis)
        judged += list(notes_in_tune(f0, script, voice.analysis.frame_shift))
    texts = list(map(plain_text, _lines(space)))
    return {
        "wer_percent": 100 * listeners.word_errors(texts, listeners.transcripts(sounds)).wer,
        **listeners.both_judges(sounds),
        "in_tune_percent": 100 * float(np.mean(judged)),
    }


def scores(space: Workspace) -> Figures:
    """Those with lyrics, with no flags: the Japanese by builtin:singer, the rest by builtin:en."""
    folders = [space.corpora / name for name in COLLECTIONS]
    folders += [Path(str(spec.origin)).parent / "corpus" for spec in [find_spec("music21")] if spec]
    paths = sorted(p for f in folders for p in f.rglob("*") if p.suffix.lower() in SCORE_SUFFIXES)
    voices = {name: api.read_model(Path(f"builtin:{name}")) for name in ("en", "singer")}
    found: Figures = {"with_lyrics": 0, "rendered": 0, "refused": []}
    logger = logging.getLogger("fmllr_tools")
    logger.setLevel(logging.ERROR)
    for path in filter(_has_lyrics, paths[:: space.size(1, 40)]):
        is_japanese = any(name in path.parts for name in COLLECTIONS[:3])
        voice = voices["singer" if is_japanese else "en"]
        found["with_lyrics"] += 1
        try:
            script = song_scripts(voice, path, api.Synthesis(), api.ScoreOptions())[0]
            planned(choose_pipeline(voice, Material.SCORE, api.Synthesis()), script, Request(voice))
            opening = api.ScoreOptions(bars=_first_sung_bars(path, voice))
            found["rendered"] += bool(api.synthesize(voice, path, score=opening).samples.any())
        except api.FmllrError as error:
            found["refused"].append(str(error).replace(f"{path.parent}/", ""))
    logger.setLevel(logging.NOTSET)
    if not found["with_lyrics"]:
        raise Skipped(f"CORPORA has none of {', '.join(COLLECTIONS)}, and music21 is absent.")
    return found | {"sung_percent": 100 * found["rendered"] / found["with_lyrics"]}


def _first_sung_bars(path: Path, voice: api.Model) -> str:
    music = read_arrangement(path, language=voice.front_end.language)
    starts = np.array([note.start for note in music.lines[0].notes])
    sung = [b.number for b in music.bars if ((b.start <= starts) & (starts < b.end)).any()]
    numbers = sorted({number for number in sung if number >= sung[0]})[:RENDERED_BARS]
    return f"{numbers[0]}-{numbers[-1]}"


def _has_lyrics(path: Path) -> bool:
    """A file that cannot be read counts, unless it is plainly without any."""
    try:
        if path.suffix.lower() in (".xml", ".musicxml", ".mxl"):
            return read_tree(path.read_bytes(), "", None).find(".//lyric") is not None
        return any(has_letters(note.lyric) for note in read_score(path, language="ja").notes)
    except api.FmllrError:
        return path.suffix != ".xml" or b"<lyric" in path.read_bytes()


def marks(_: Workspace) -> Figures:
    """The worse of the two bundled voices, in the sound."""
    errors, spans = [], []
    for voice in (api.read_model(Path(f"builtin:{name}")) for name in ("en", "singer")):
        f0 = track_pitch(api.synthesize(voice, CASES / "pitch-bend.ust").samples, voice.analysis)
        seconds = np.arange(len(f0)) * voice.analysis.frame_shift
        drawn = np.interp(seconds, (0.9, 1.1, 1.7, 1.9), (57, 59, 59, 57))
        errors.append(100 * np.abs(semitones(f0) - drawn)[(seconds > 0.6) & (seconds < 2.4)].max())
        soft, loud = np.array_split(api.synthesize(voice, CASES / "dynamics.musicxml").samples, 2)
        middles = (half[len(half) // 4 : -len(half) // 4].std() for half in (loud, soft))
        spans.append(20 * np.log10(np.divide(*middles)))
    return {"bend_cents": float(max(errors)), "dynamics_db": float(min(spans))}


def german_voice(space: Workspace) -> Figures:
    folder, seconds, rows = space.scratch("german"), 0.0, []
    for row in (row for row in space.rows("kerstin") if row["set"] == "train"):
        if (seconds := seconds + len(listeners.heard(Path(row["audio"]))) / listeners.RATE) > 600:
            break
        rows.append(row)
    shutil.rmtree(folder)
    table_path = write_rows(space.scratch("german") / "ten-minutes.tsv", rows)
    fmllr("make-voice", table_path, "--language", "de", "-o", folder / "voice.model")
    voice = api.read_model(folder / "voice.model")
    sounds = (api.synthesize(voice, row["text"]) for row in _german_test(space))
    return _german([listeners.as_heard(s.samples, s.sample_rate) for s in sounds], space)


def german_recordings(space: Workspace) -> Figures:
    return _german([listeners.heard(Path(row["audio"])) for row in _german_test(space)], space)


def _german_test(space: Workspace) -> list[dict[str, str]]:
    return [row for row in space.rows("kerstin") if row["set"] == "test"][:GERMAN_SENTENCES]


def _german(sounds: list[np.ndarray], space: Workspace) -> Figures:
    import jiwer

    def plain(texts: list[str]) -> list[str]:
        return [" ".join(re.findall(r"\w+", text.lower())) for text in texts]

    written = listeners.transcripts(sounds, "de", "openai/whisper-small")
    said = [row["text"] for row in _german_test(space)]
    return {"wer_percent": 100 * jiwer.wer(plain(said), plain(written))}


def chorale(space: Workspace) -> Figures:
    """The whole command, start-up included."""
    if usable_cores() < 2:
        raise Skipped("it needs two cores.")
    folder, figures = space.scratch("chorale"), {}
    path = write_chorale(folder / "chorale.musicxml", _lines(space)[:6])
    for name in ("en", "singer"):
        words = "synthesize", f"builtin:{name}", path, "--part", "all"
        seconds = timed_fmllr(*words, output=folder / "choir.wav", cores=2).seconds
        sung = len(read_recording(folder / "choir.wav", listeners.RATE).samples) / listeners.RATE
        figures |= {name: sung / seconds, "audio_seconds": sung}
    return figures


def report(results: Results, _: Path) -> Iterator[str]:
    titles = {
        "plain": "builtin:en, singing=0",
        "lyrics-en": "builtin:en",
        "lyrics-low": "builtin:en, on low tunes",
        "lyrics-woman": "builtin:woman",
        "lyrics-man": "builtin:man, on low tunes",
        "lyrics-kathleen": "Kathleen, from ten sentences",
        "lyrics-bdl": "bdl, from ten sentences",
    }
    keys = "wer_percent", "mos", "in_tune_percent", "dns"
    yield table(
        ("English lyrics", "Word errors, %", "Distill-MOS", "In tune, %", "DNSMOS"),
        ([title, *(figure(results, part, key) for key in keys)] for part, title in titles.items()),
    )
    german = (figure(results, f"german-{kind}", "wer_percent") for kind in ("voice", "recordings"))
    yield table(
        ("Goal", "Measured", "Met"),
        [
            goal_at_least("Scores that sing, %", figure(results, "scores", "sung_percent"), 97),
            goal_at_most("Sung word errors, %", figure(results, "lyrics-en", keys[0]), 5),
            goal_at_least("Distill-MOS", figure(results, "lyrics-en", keys[1]), 3.5),
            goal_at_least("In tune, %", figure(results, "lyrics-en", keys[2]), 98),
            goal_at_most("From a drawn bend, cents", figure(results, "marks", "bend_cents"), 20),
            goal_at_least("pp to ff, dB", figure(results, "marks", "dynamics_db"), 12),
            goal_at_most("German word errors above the recordings'", lead(*german), 10),
            *(
                goal_at_least(
                    f"A chorale by {n}, times real time", figure(results, "chorale", n), 5
                )
                for n in ("en", "singer")
            ),
        ],
    )
    yield from rehearsals.report(results)
    yield from (f"Refused: {message}" for message in figure(results, "scores", "refused") or ())
