"""Plain tunes for lines of verse, and a chorale, as MusicXML."""

from collections.abc import Sequence
from copy import deepcopy
from pathlib import Path
from xml.etree.ElementTree import Element, SubElement, parse

import numpy as np

from fmllr_tools.formats.scores import write_musicxml

SCALE = (0, 2, 4, 5, 7, 9, 11, 12)
RHYTHMS = ((1, 1), (1, 1), (0.5, 0.5), (1.5, 0.5), (1, 2))  # quarter notes
CHOIR = {"Soprano": 64, "Alto": 59, "Tenor": 55, "Bass": 48}  # the lowest note of each


def plain_text(line: str) -> str:
    return line.replace("-", "")


def write_tune(path: Path, lines: Sequence[str], tonic: int, seed: int) -> Path:
    """A walk through a major scale, a note a syllable, with a melisma now and then."""
    random, degree = np.random.default_rng(seed), 2
    notes: list[tuple[int | None, float, str]] = [(None, 1, "")]
    for line in lines:
        pieces = line.replace("-", "- ").split()
        lengths = np.ravel([RHYTHMS[k] for k in random.integers(len(RHYTHMS), size=len(pieces))])
        for piece, length in zip(pieces, [*lengths[: len(pieces) - 1], 2], strict=True):
            count = 2 if length >= 1 and random.random() < 0.12 else 1
            for lyric in (piece, "")[:count]:
                degree = int(np.clip(degree + random.choice([-2, -1, -1, 0, 1, 1, 2]), 0, 7))
                notes.append((tonic + SCALE[degree], length / count, lyric))
        notes.append((None, 1, ""))
    write_musicxml(path, notes, int(random.integers(96, 133)))
    return path


def write_chorale(path: Path, lines: Sequence[str], has_piano: bool = False) -> Path:
    """Four parts in one rhythm, with the words under the first alone. A piano plays chords."""
    tonics = CHOIR | ({"Piano": 48} if has_piano else {})
    trees = [parse(write_tune(path, lines, tonic, 0)) for tonic in tonics.values()]
    root = trees[0].getroot()
    listed = root[0]
    listed.clear()
    for name, tree in zip(tonics, trees, strict=True):
        SubElement(SubElement(listed, "score-part", id=name), "part-name").text = name
        part = tree.getroot()[1]
        part.set("id", name)
        if tree is not trees[0]:
            root.append(part)
            for note in part.iter("note"):
                for lyric in note.findall("lyric"):
                    note.remove(lyric)
    for bar in root[-1] if has_piano else ():
        for note in bar.findall("note[pitch]"):
            for octaves in (1, 2):
                above = deepcopy(note)
                above.insert(0, Element("chord"))
                for octave in above.iter("octave"):
                    octave.text = str(int(octave.text or 0) + octaves)
                bar.insert(list(bar).index(note) + 1, above)
    trees[0].write(path, "UTF-8")
    return path
