"""Texts, scores and label files to the scripts that a voice can read."""

import logging
import re
import statistics
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.labels import read_labels
from fmllr_tools.formats.scores import Score, ScoreOptions, read_lines
from fmllr_tools.formats.text import read_text
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.labelled import labelled_script
from fmllr_tools.frontend.score.song import score_diction, song_script
from fmllr_tools.frontend.script import Script
from fmllr_tools.frontend.text.scripts import guessed_words, text_diction, text_script
from fmllr_tools.frontend.text.sentences import split_paragraphs
from fmllr_tools.model.voice import Model
from fmllr_tools.singing.pitch import easy_range
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.request import Boundary

log = logging.getLogger(__name__)

FAR_SHARE = 0.3  # of a line's time; with more outside the voice's range, transposing is suggested
GUESSES_LISTED = 50


class Sentence(NamedTuple):
    """One sentence of a text, and its place in that."""

    text: str
    phone_count: int
    boundaries: tuple[Boundary, Boundary]  # before it and after it


@dataclass(frozen=True, eq=False)
class Text:
    """Sentences that are known to be pronounceable, and the way to pronounce them.

    It keeps no scripts, since those of a book would take hundreds of MB.
    """

    sentences: Sequence[Sentence]
    diction: Diction


def diction_of(model: Model, options: Synthesis) -> Diction:
    """Return the voice's way of pronouncing the language and lexicon that the options name."""
    model = model.with_language()
    own = Diction(model.front_end, model.front_end, model.known_phones)
    return own.given(options.language, options.lexicon)


def song_scripts(model: Model, path: Path, options: Synthesis, score: ScoreOptions) -> list[Script]:
    """Read a score, and make a script for each line that is sung."""
    diction = diction_of(model, options)
    lines = read_lines(path, score, diction.words.language)
    if not options.language:
        diction = score_diction(lines, diction)
    _suggest_transposing(model, lines, score.transpose)
    return [song_script(line, diction) for line in lines]


def read_speech(model: Model, source: Path | str, options: Synthesis) -> Text | Script:
    """Read a text (a `str`) or a .txt file as a `Text`, and a label file as its `Script`."""
    if isinstance(source, str):
        return _text(model, source, options, "the text")
    language = diction_of(model, options).words.language
    if source.suffix.lower() == ".txt" and not _is_labels(text := read_text(source, language)):
        try:
            return _text(model, text, options, str(source))
        except FmllrError as error:
            raise FmllrError(f"{source}: {error}") from None
    if options.language and language != model.front_end.language:
        raise FmllrError(f"{source}: labels name the voice's own phones. Leave --language out.")
    return labelled_script(read_labels(source, language), model.front_end, str(source))


def _suggest_transposing(model: Model, lines: Sequence[Score], semitones: float) -> None:
    """Warn of a line far from the voice's range. The advice is in octaves, which keep the key."""
    low, high = easy_range(model)

    def share_outside(line: Score, shift: float) -> float:
        notes = line.notes
        far = [n.end - n.start for n in notes if not low - 1 <= n.pitch + shift <= high + 1]
        return sum(far) / max(sum(note.end - note.start for note in notes), 1e-9)

    for line in (line for line in lines if share_outside(line, 0) > FAR_SHARE):
        middle = statistics.median(note.pitch for note in line.notes)
        shift = 12 * round(((low + high) / 2 - middle) / 12)
        if shift and share_outside(line, shift) < share_outside(line, 0):
            log.warning(
                "%s: the part '%s' lies far %s the voice's range. Try %s--transpose %g.",
                *(line.source, line.name, "above" if shift < 0 else "below"),
                *("it alone, with " if len(lines) > 1 else "", semitones + shift),
            )


def _is_labels(text: str) -> bool:
    """Whether this is Audacity's label track, a .txt in which every line starts with two times."""
    lines = [line for line in text.split("\n") if line.strip() and line[0] != "\\"]
    starts = (line.replace(",", ".").split(maxsplit=2)[:2] for line in lines)
    return bool(lines) and all(
        len(words) == 2 and re.fullmatch(r"[\d.]*\d[\d.]*", "".join(words)) for words in starts
    )


def _text(model: Model, text: str, options: Synthesis, name: str) -> Text:
    if model.tying.needs_given_labels:
        raise FmllrError(
            "the voice reads HTS labels, not text, and they are not Festival's or Open JTalk's. "
            "Give a label file, or train it from text."
        )
    diction = diction_of(model, options)
    if not options.language:
        diction = text_diction(text, diction, name)
    try:
        sentences = _sentences(split_paragraphs(text, diction.words), diction)
    except FmllrError:
        sentences = []
    # Read in one go, a faulty text gets an error that lists all its faults.
    sentences = sentences or _sentences([[text]], diction)
    guessed = (word for each in sentences for word in guessed_words(each.text, diction.words))
    if words := listing(dict.fromkeys(guessed), GUESSES_LISTED):
        log.warning("pronounced by their spelling alone: %s. Correct any with --lexicon.", words)
    return Text(sentences, diction)


def _sentences(paragraphs: Sequence[Sequence[str]], diction: Diction) -> list[Sentence]:
    """Pronounce every sentence once, to count its phones and to meet any fault before synthesis."""
    boundaries: list[Boundary] = []
    for paragraph in paragraphs:
        boundaries.append("paragraph" if boundaries else None)
        boundaries.extend("sentence" for _ in paragraph[1:])
    boundaries.append(None)
    texts = (text for paragraph in paragraphs for text in paragraph)
    return [
        Sentence(text, len(text_script(text, diction).phones), (boundaries[k], boundaries[k + 1]))
        for k, text in enumerate(texts)
    ]
