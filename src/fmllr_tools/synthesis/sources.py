"""Texts, scores and label files to the scripts that a voice can read."""

import logging
import re
import statistics
from itertools import pairwise
from pathlib import Path

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents import DOCUMENT_SUFFIXES, parse_text, read_document
from fmllr_tools.formats.documents.document import Document
from fmllr_tools.formats.labels import read_labels
from fmllr_tools.formats.scores import Arrangement, Score, ScoreOptions, read_arrangement
from fmllr_tools.formats.text import read_text
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.labelled import labelled_script
from fmllr_tools.frontend.score.song import score_diction, song_script
from fmllr_tools.frontend.script import Script
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.pitch import easy_range
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.texts import GIVEN_TEXT, own_diction

log = logging.getLogger(__name__)

FAR_SHARE = 0.3  # of a line's time; with more outside the voice's range, transposing is suggested
CHOIR_SEMITONES = 5  # by which the range is wider for lines whose character is suited to them
_TIMES = re.compile(r"\s*(\d*[.,]?\d+)\s+(\d*[.,]?\d+)(?!\S)")


def diction_of(model: Model, options: Synthesis) -> Diction:
    """Return the voice's way of pronouncing the language and lexicon that the options name."""
    return own_diction(model).given(options.language, options.lexicon)


def read_music(model: Model, path: Path, options: Synthesis, score: ScoreOptions) -> Arrangement:
    """Read a score. The voice's language is the hint for an old encoding."""
    return read_arrangement(path, score, diction_of(model, options).words.language)


def line_script(
    model: Model, line: Score, music: Arrangement, options: Synthesis, semitones: float
) -> Script:
    """Make the script of one line, in the language of all. `semitones` have been applied."""
    diction = diction_of(model, options)
    if not options.language:
        diction = score_diction([*music.lines, *music.resting], diction)
    _suggest_transposing(model, line.sung(), len(music.lines) > 1, semitones)
    return song_script(line, diction)


def song_scripts(model: Model, path: Path, options: Synthesis, score: ScoreOptions) -> list[Script]:
    """Read a score, and make a script for each line that is sung."""
    music = read_music(model, path, options, score)
    return [line_script(model, line, music, options, score.transpose) for line in music.lines]


def read_speech(model: Model, source: Path | str, options: Synthesis) -> Document | Script:
    """Read a text (a `str`) or a text file as a `Document`, and a label file as its `Script`."""
    if isinstance(source, str):
        return parse_text(source, GIVEN_TEXT)
    language, suffix = diction_of(model, options).words.language, source.suffix.lower()
    if suffix in DOCUMENT_SUFFIXES and not (
        suffix == ".txt" and _is_labels(read_text(source, language))
    ):
        return read_document(source, language)
    if options.language and language != model.front_end.language:
        raise FmllrError(f"{source}: labels name the voice's own phones. Leave --language out.")
    return labelled_script(read_labels(source, language), model.front_end, str(source))


def _suggest_transposing(model: Model, line: Score, is_in_choir: bool, semitones: float) -> None:
    """Warn of a line far from the voice's range. The advice is in octaves, which keep the key."""
    low, high = easy_range(model)
    if is_in_choir:
        low, high = low - CHOIR_SEMITONES, high + CHOIR_SEMITONES

    def share_outside(line: Score, shift: float) -> float:
        notes = line.notes
        far = [n.end - n.start for n in notes if not low - 1 <= n.pitch + shift <= high + 1]
        return sum(far) / max(sum(note.end - note.start for note in notes), 1e-9)

    if share_outside(line, 0) > FAR_SHARE:
        middle = statistics.median(note.pitch for note in line.notes)
        shift = 12 * round(((low + high) / 2 - middle) / 12)
        if shift and share_outside(line, shift) < share_outside(line, 0):
            log.warning(
                "%s: the part '%s' lies far %s the voice's range. Try %s--transpose %g.",
                *(line.source, line.name, "above" if shift < 0 else "below"),
                *("it alone, with " if is_in_choir else "", semitones + shift),
            )


def _is_labels(text: str) -> bool:
    """Whether this is Audacity's label track, a .txt in which every line starts with two times.

    Prose may start with two numbers as well, as `10 000 people` does. So times need a tab or
    fractions, or must go on from line to line.
    """
    lines = [line for line in text.split("\n") if line.strip() and line[0] != "\\"]
    found = [_TIMES.match(line) for line in lines]
    if not lines or not all(found):
        return False
    times = [[float(time.replace(",", ".")) for time in each.groups()] for each in found if each]
    goes_on = len(times) > 1 and all(old[1] == new[0] for old, new in pairwise(times))
    is_exact = all(each and re.search(r"\t|[.,]\d.*[.,]\d", each[0]) for each in found)
    return goes_on or (is_exact and (len(times) > 1 or times[0][0] <= times[0][1]))
