"""Texts, scores and label files to the scripts that a voice can read."""

import logging
import re
import statistics
from collections.abc import Sequence
from pathlib import Path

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
from fmllr_tools.synthesis.generation import Synthesis
from fmllr_tools.synthesis.singing_transform import easy_range

log = logging.getLogger(__name__)

FAR_SHARE = 0.3  # of a line's time, that lies outside the voice's range


def diction_of(model: Model, options: Synthesis) -> Diction:
    model = model.with_language()
    own = Diction(model.front_end, model.front_end, model.known_phones)
    return own.given(options.language, options.lexicon)


def song_scripts(model: Model, path: Path, options: Synthesis, score: ScoreOptions) -> list[Script]:
    """One for each line that is sung."""
    diction = diction_of(model, options)
    lines = read_lines(path, score, diction.words.language)
    if not options.language:
        diction = score_diction(lines, diction)
    _suggest_transposing(model, lines, score.transpose)
    return [song_script(line, diction) for line in lines]


def spoken_scripts(model: Model, source: Path | str, options: Synthesis) -> list[list[Script]]:
    """By paragraph. A `str` is a text, and a `Path` a .txt or a label file."""
    if isinstance(source, str):
        return _sentences(model, source, options, "the text")
    language = diction_of(model, options).words.language
    if source.suffix.lower() == ".txt" and not _is_labels(text := read_text(source, language)):
        try:
            return _sentences(model, text, options, str(source))
        except FmllrError as error:
            raise FmllrError(f"{source}: {error}") from None
    if options.language and language != model.front_end.language:
        raise FmllrError(f"{source}: labels name the voice's own phones. Leave --language out.")
    return [[labelled_script(read_labels(source, language), model.front_end, str(source))]]


def _suggest_transposing(model: Model, lines: Sequence[Score], semitones: float) -> None:
    """By octaves, which keep the key."""
    low, high = easy_range(model)

    def outside(line: Score, shift: float) -> float:
        notes = line.notes
        far = [n.end - n.start for n in notes if not low - 1 <= n.pitch + shift <= high + 1]
        return sum(far) / max(sum(note.end - note.start for note in notes), 1e-9)

    for line in (line for line in lines if outside(line, 0) > FAR_SHARE):
        middle = statistics.median(note.pitch for note in line.notes)
        shift = 12 * round(((low + high) / 2 - middle) / 12)
        if shift and outside(line, shift) < outside(line, 0):
            log.warning(
                "%s: the part '%s' lies far %s the voice's range. Try %s--transpose %g.",
                *(line.source, line.name, "above" if shift < 0 else "below"),
                *("it alone, with " * (len(lines) > 1), semitones + shift),
            )


def _is_labels(text: str) -> bool:
    """Audacity saves labels as .txt: every line starts with two times."""
    lines = [
        line.replace(",", ".").split()
        for line in text.split("\n")
        if line.strip() and line[0] != "\\"
    ]
    return bool(lines) and all(
        len(line) > 1 and re.fullmatch(r"[\d.]*\d[\d.]*", "".join(line[:2])) for line in lines
    )


def _sentences(model: Model, text: str, options: Synthesis, name: str) -> list[list[Script]]:
    if model.tying.reads_labels and not model.tying.layout:
        raise FmllrError(
            "the voice reads HTS labels, not text, and they are not Festival's or Open JTalk's. "
            "Give a label file, or train it from text."
        )
    diction = diction_of(model, options)
    if not options.language:
        diction = text_diction(text, diction, name)
    try:
        scripts = [
            [text_script(sentence, diction) for sentence in paragraph]
            for paragraph in split_paragraphs(text, diction.words)
        ]
    except FmllrError:
        scripts = []
    # The error of the whole text lists all its faults.
    scripts = scripts or [[text_script(text, diction)]]
    if guessed := guessed_words(text, diction.words):
        log.warning(
            "pronounced by their spelling alone: %s. Correct any with --lexicon.",
            listing(guessed, 50),
        )
    return scripts
