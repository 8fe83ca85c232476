"""A small synthetic corpus of speech and song, rendered by a singing voice that reads kana."""

from dataclasses import replace
from itertools import accumulate, pairwise
from pathlib import Path

import numpy as np

from fmllr_tools.controls.values import ControlValues
from fmllr_tools.demo import VOICE
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.formats.audio import write_wav
from fmllr_tools.formats.files import filling, write_text
from fmllr_tools.formats.labels import Segment, format_labels
from fmllr_tools.formats.scores import ScoreOptions, read_score
from fmllr_tools.formats.scores.writer import write_musicxml
from fmllr_tools.formats.tables import write_table
from fmllr_tools.frontend.score.song import song_script
from fmllr_tools.frontend.script import Phone
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.model.bandwidth import at_analysis
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import track
from fmllr_tools.synthesis.generation import Generated, generate
from fmllr_tools.synthesis.options import Synthesis

# Every kana is sung on one note, so the lines have no small kana. The test lines use only phones
# that the training lines have.
LINES = (
    "あさのひかりがまどをたたくよ",
    "ちいさなつぼみがえんぴつのそば",
    "かぜがふいてくもがながれる",
    "とりもうたうよおはようと",
    "しずかなもりでじかんがとまる",
    "あおいそらにつきがのぼる",
    "かわのみずがひかりをはこぶ",
    "やまのむこうにあめがふる",
    "ねこがまどべでゆめをみる",
    "とおいまちまでうたがとどく",
    "はるのにわにはながさいた",
    "うみのなみがすなをあらう",
    "よるのみちにあかりがともる",
    "あしたもいいひになりそうだ",
    "ゆきのうえにほしがおちる",
    "あきのかぜにこのはがおどる",
)
SCALE = (48, 50, 52, 55, 57, 60, 62)  # MIDI notes: pentatonic from C3, in a man's range
TEMPO = 120  # beats a minute
TEST_EVERY = 4  # every fourth line is held out for testing
# Typical lengths in speech, which a singing voice does not know.
PAUSE_SECONDS = 0.25
VOWEL_SECONDS = 0.085
CONSONANT_SECONDS = 0.06
SPEECH_HERTZ = (150, 100)  # at the start and the end of a sentence, since speech falls in pitch
LEVEL = 0.05  # RMS of each file: −26 dB of full scale, which leaves room for peaks
HISS = 3e-4  # RMS of a quiet room's noise; without it, pauses vary less than any recording's
_UNREFINED = Synthesis(refine=False)  # without the refiner, the phones keep to their labels
NOTICE = """SYNTHETIC practice corpus, written by `fmllr demo`.

Nobody spoke or sang these files: the bundled voice rendered them, and its credit and licence apply.
They are for trying the commands. Scores measured on them say nothing about real recordings.
lab/ holds the true phone times. corpus.tsv gives those of the songs;
training finds those of the speech.
"""


def write_practice_corpus(
    folder: Path, lines: int = len(LINES), voice: Model | None = None
) -> Path:
    """Render each line as speech and as song, and return the path of the corpus table.

    The corpus's language is `ja`, and every fourth line is in the test set. The table's columns are
    id, audio, text, score, labels, style (speech, song), set (train, test) and source (synthetic).
    """
    voice, rows = voice or at_analysis(read_model(VOICE), Analysis()), []
    with filling(folder) as temporary:
        for number, line in track(
            enumerate(LINES[:lines], 1), lines, "Rendering the practice corpus"
        ):
            random = np.random.default_rng(number)
            part = "test" if number % TEST_EVERY == 0 else "train"
            speech, song = f"speech{number:02}", f"song{number:02}"
            score = f"scores/{song}.musicxml"
            write_musicxml(temporary / score, _melody(line, random), TEMPO)
            script = song_script(
                read_score(temporary / score, ScoreOptions(), "ja"), voice.front_end
            )
            _write_recording(temporary, speech, voice, _spoken(voice, line, random), random)
            sung = generate(voice, script, ControlValues(), _UNREFINED)
            _write_recording(temporary, song, voice, sung, random)
            rows.append((speech, f"wav/{speech}.wav", line, "", "", "speech", part))
            rows.append((song, f"wav/{song}.wav", "", score, f"lab/{song}.lab", "song", part))
        header = "id", "audio", "text", "score", "labels", "style", "set", "source"
        write_table(temporary / "corpus.tsv", header, [(*row, "synthetic") for row in rows])
        write_text(temporary / "README.txt", NOTICE)
    return folder / "corpus.tsv"


def _melody(line: str, random: np.random.Generator) -> list[tuple[int | None, float, str]]:
    """Compose a random walk over the scale that ends on a long note, with a rest at each end."""
    degree, notes = int(random.integers(len(SCALE))), []
    for place, kana in enumerate(line, 1):
        beats = 2.0 if place == len(line) else float(random.choice([0.5, 0.5, 1]))
        notes.append((SCALE[degree], beats, kana))
        nearby = [other for other in range(len(SCALE)) if 0 < abs(other - degree) <= 2]
        degree = int(random.choice(nearby))
    return [(None, 1, ""), *notes, (None, 1, "")]


def _spoken(voice: Model, line: str, random: np.random.Generator) -> Generated:
    """Make a singing voice speak a line, by imposing the pace and the melody of speech."""
    script = text_script(line, voice.front_end)
    phones = [phone for phone in script.phones if phone.presence != "possible"]
    usual = [_usual_seconds(voice, phone) for phone in phones]
    spans = pairwise(
        accumulate((usual * random.uniform(0.8, 1.25, len(usual))).tolist(), initial=0.0)
    )
    timed = tuple(
        replace(phone, start=start, end=end)
        for phone, (start, end) in zip(phones, spans, strict=True)
    )
    seen = voice.streams["mgc"].controls.ranges
    glide = (
        "~".join(map(str, np.clip(SPEECH_HERTZ, *seen["pitch"][:2]))) if "pitch" in seen else None
    )
    made = generate(
        voice,
        replace(script, phones=timed),
        ControlValues({"pitch": glide} if glide else {}),
        _UNREFINED,
    )
    progress = np.linspace(0, 1, len(made.features.f0))
    melody = np.interp(progress, (0, 1), SPEECH_HERTZ) * (
        1 + 0.08 * np.sin(random.uniform(12, 20) * progress)
    )
    return replace(
        made, features=replace(made.features, f0=np.float32(melody) * (made.features.f0 > 0))
    )


def _usual_seconds(voice: Model, phone: Phone) -> float:
    if phone.is_pause:
        return PAUSE_SECONDS
    return VOWEL_SECONDS if voice.front_end.is_vowel(phone.name) else CONSONANT_SECONDS


def _write_recording(
    folder: Path, name: str, voice: Model, made: Generated, random: np.random.Generator
) -> None:
    samples = vocode(made.features, voice.analysis, full_scale=voice.full_scale)
    samples = LEVEL / samples.std() * samples + random.normal(0, HISS, len(samples))
    write_wav(folder / "wav" / f"{name}.wav", samples, voice.analysis.sample_rate)
    spans = pairwise((made.timeline.edges * voice.analysis.frame_shift).tolist())
    labels = [
        Segment(phone.name, *span)
        for phone, span in zip(made.timeline.script.phones, spans, strict=True)
    ]
    write_text(folder / "lab" / f"{name}.lab", format_labels(labels, "lab"))
