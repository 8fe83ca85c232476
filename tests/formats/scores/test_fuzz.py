"""Whatever a score file holds, it is sung or refused in one line."""

import os
import random
import re
from itertools import pairwise

import pytest

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.score.song import song_script
from tests.formats.scores import test_midi, test_musicxml, test_saved, test_ust
from tests.formats.scores.written import TEMPO, musicxml, read

CASES = 20_000 if os.environ.get("FUZZ") == "long" else 400
VALUES = [
    "",
    "0",
    "-1",
    "1",
    "2",
    "0.001",
    "1e-300",
    "1e11",
    "1e999",
    "nan",
    "9" * 5000,
    "²",
    "ー",
    "っ",
    "ん",
    "\n",
    "&#10;",
]
BARS = [bars for forms in (test_musicxml.FORMS, test_musicxml.ORDERS) for bars, _ in forms.values()]
XML = [musicxml(TEMPO + first, *others) for first, *others in BARS] + [test_musicxml.CHOIR]
OPTIONS = [{}] * 8 + [
    {"part": "2"},
    {"voice": "2"},
    {"verse": 2},
    {"tempo": 2000},
    {"transpose": -48},
]
JAPANESE = FrontEnd("ja")


def damaged_bytes(rng, samples):
    content = bytearray(rng.choice(samples))
    for _ in range(rng.randint(1, 3)):
        start = rng.randrange(len(content))
        size = rng.choice([1, 1, 1, 2, 4])
        piece = rng.choice(
            [rng.randbytes(size), bytes(size), b"\xff" * size, bytes([rng.randrange(128)])]
        )
        content[start : start + rng.choice([len(piece)] * 6 + [0, 8])] = piece
    return bytes(content)


def damaged_values(rng, samples, value, unit):
    """Changes values and swaps whole elements or lines, so that most cases get past the syntax."""
    text = rng.choice(samples)
    for _ in range(rng.randint(1, 3)):
        if rng.random() < 0.5:
            pattern, new = value, rng.choice(VALUES)
        else:
            pattern, new = (
                unit,
                "".join(rng.choices(re.findall(unit, rng.choice(samples)), k=rng.randint(0, 3))),
            )
        if found := list(re.finditer(pattern, text)):
            old = rng.choice(found)
            text = text[: old.start()] + new + text[old.end() :]
    return text


def damaged_musicxml(rng):
    if rng.random() < 0.1:
        return damaged_bytes(rng, [text.encode() for text in XML])
    samples = [re.sub("<text>([b-d])<", r"<text>\1a<", text).replace("ca<", "ka<") for text in XML]
    unit = (
        r"<note>.*?</note>|<barline.*?</barline>|<direction>.*?</direction>"
        r"|<backup>.*?</backup>|<sound[^>]*/>"
    )
    return damaged_values(rng, samples, r'(?<=>)[^<>\n]+(?=<)|(?<==")[^"]*(?=")', unit)


ARCHIVES = [
    content for form, (_, content) in test_saved.XML_FORMS.items() if form.startswith("mxl")
]
DAMAGE = {
    ".musicxml": damaged_musicxml,
    ".mxl": lambda rng: damaged_bytes(rng, ARCHIVES),
    ".mid": lambda rng: damaged_bytes(
        rng, [content.replace(b"\1b", b"\1i") for content in test_midi.FORMS.values()]
    ),
    ".ust": lambda rng: damaged_values(rng, [test_ust.TUNE], r"(?<==).*", r".+\n"),
}


@pytest.mark.parametrize("suffix", DAMAGE)
def test_fuzz_scores(tmp_path, suffix):
    results = 0
    for seed in range(CASES):
        rng = random.Random(seed)
        try:
            score = read(tmp_path, DAMAGE[suffix](rng), suffix, **rng.choice(OPTIONS))
            assert all(
                0 <= n.start < n.end <= score.seconds and 0 <= n.pitch <= 127 for n in score.notes
            ), seed
            assert all(before.end <= after.start for before, after in pairwise(score.notes)), seed
            script = song_script(score, JAPANESE)
        except FmllrError as error:
            assert str(error).startswith(str(tmp_path)) and len(str(error).splitlines()) == 1, seed
        else:
            assert [phone.note for phone in script.phones if phone.nucleus] == list(
                range(len(score.notes))
            ), seed
            results += 1
    assert CASES / 50 < results < CASES
