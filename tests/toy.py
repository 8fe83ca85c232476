"""A tiny Japanese corpus with planted phone times, speakers, emotions and songs, made without any
voice.
"""

import numpy as np

from fmllr_tools.dsp.features import Features
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.dsp.vocoders.waveform import vocode
from fmllr_tools.formats.audio import write_wav
from fmllr_tools.formats.scores import write_musicxml
from fmllr_tools.formats.tables import write_table

SYLLABLES = {
    "さ": "s a",
    "す": "s u",
    "ま": "m a",
    "み": "m i",
    "む": "m u",
    "せ": "s e",
    "め": "m e",
}
SHIFT = 0.005
SPEECH_HERTZ = {"neutral": 120, "happy": 180}
PACE = {"neutral": 1.0, "happy": 0.7}
SUNG_LEAD = 12  # frames by which a consonant precedes its note
_SHAPES = np.random.default_rng(0).normal(size=(9, 25)) * 0.9 / np.arange(1, 26) ** 0.7
_SPECTRA = dict(
    zip(["pau", "s", "m", "a", "i", "u", "e", "second speaker", "pitch"], _SHAPES, strict=True)
)
COLUMNS = ("id", "audio", "text", "score", "labels", "style", "speaker", "emotion", "set", "number")


def write_corpus(folder):
    """corpus.tsv, and in truth/ the times of the speech, which the table does not give."""
    rng, rows = np.random.default_rng(1), []
    for number in range(44):
        speaker, emotion = (
            ("ann", "neutral") if number < 20 else ("bo", ("neutral", "happy")[number % 2])
        )
        text = "".join(rng.choice(list(SYLLABLES), 6))
        phones = ["pau", *(name for kana in text for name in SYLLABLES[kana].split()), "pau"]
        lengths = [
            round(PACE[emotion] * rng.integers(*((14, 20) if name in "sm" else (22, 32))))
            for name in phones
        ]
        hertz = np.full(sum(lengths), SPEECH_HERTZ[emotion]) * np.linspace(1.05, 0.95, sum(lengths))
        name = f"speech{number:02d}"
        _record(folder, name, "truth", phones, lengths, hertz, 0.5 * (speaker == "bo"), rng)
        rows.append(
            (name, f"{name}.wav", text, "", "", "speech", speaker, emotion, _set(number), number)
        )
    for number in range(12):
        notes = [
            (int(rng.integers(50, 63)), rng.choice([0.5, 1, 2]), rng.choice(list(SYLLABLES)))
            for _ in range(7)
        ]
        name = f"song{number:02d}"
        write_musicxml(folder / f"{name}.musicxml", [(None, 1, ""), *notes, (None, 1, "")], 120)
        phones = ["pau", *(phone for *_, kana in notes for phone in SYLLABLES[kana].split()), "pau"]
        held = [round(100 * beats) for _, beats, _ in notes]
        lengths = [
            100 - SUNG_LEAD,
            *(n for frames in held for n in (SUNG_LEAD, frames - SUNG_LEAD)),
            100,
        ]
        lengths[-2] += SUNG_LEAD
        pitches = np.repeat(
            [notes[0][0], *(pitch for pitch, *_ in notes for _ in "cv"), notes[-1][0]], lengths
        )
        _record(
            folder,
            name,
            "labels",
            phones,
            lengths,
            440 * 2 ** ((pitches - 69) / 12),
            0,
            rng,
            sung=True,
        )
        files = f"{name}.wav", "", f"{name}.musicxml", f"labels/{name}.lab"
        rows.append((name, *files, "song", "ann", "neutral", _set(number), number))
    write_table(folder / "corpus.tsv", COLUMNS, rows)
    return folder / "corpus.tsv"


def _set(number):
    return "test" if number % 5 == 4 else "train"


def _record(folder, name, label_folder, phones, lengths, hertz, otherness, rng, sung=False):
    each = np.repeat(phones, lengths)
    mgc = np.array([_SPECTRA[phone] for phone in each]) + otherness * _SPECTRA["second speaker"]
    mgc += sung * np.log2(hertz / 150)[:, None] * _SPECTRA["pitch"] + 0.02 * rng.normal(
        size=mgc.shape
    )
    mgc[:, 0] = np.where(each == "pau", -9, -4)
    f0 = hertz * ~np.isin(each, ["pau", "s"])
    features = Features(
        *(a.astype(np.float32) for a in (mgc, f0, np.where(f0 > 0, -30, 0)[:, None]))
    )
    write_wav(folder / f"{name}.wav", vocode(features, Analysis()), 16000)
    edges = 50_000 * np.cumsum([0, *lengths])
    (folder / label_folder).mkdir(exist_ok=True)
    lines = (
        f"{start} {end} {phone}\n"
        for start, end, phone in zip(edges, edges[1:], phones, strict=False)
    )
    (folder / label_folder / f"{name}.lab").write_text("".join(lines))
