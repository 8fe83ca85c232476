"""The command `fmllr phones`."""

import json
from collections.abc import Iterator
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind

if TYPE_CHECKING:
    from fmllr_tools.formats.documents.document import Document
    from fmllr_tools.frontend.diction import Diction


@click.command("phones", cls=GuardedCommand)
@click.argument("files", type=Input(Kind.SOURCE), nargs=-1, metavar="[MODEL] [SCORE]")
@click.option("--text", help="What to pronounce, in place of a score or a document.")
@options.language
@options.lexicon
@options.score_line
@click.option("--json", "as_json", is_flag=True, help="Print a JSON list.")
@options.verbosity
def command(
    files: tuple[Path, ...],
    text: str | None,
    language: str | None,
    lexicon: Path | None,
    as_json: bool,
    **line: Any,
) -> None:
    """Show how a text or a score's lyrics will be pronounced.

    Each line has a word, its phones and where they came from: the lexicon, a dictionary, rules, the
    score or a guess. Dots part syllables, and bars notes. With a model, the phones are its own.

    \b
    Examples:
      fmllr phones --text "Dr. Lee read 3 books." --language en
      fmllr phones builtin:en song.musicxml
    """
    from fmllr_tools.formats.documents import DOCUMENT_SUFFIXES, parse_text, read_document
    from fmllr_tools.formats.scores import is_score

    sources = [path for path in files if is_score(path) or path.suffix.lower() in DOCUMENT_SUFFIXES]
    models = [path for path in files if path not in sources]
    if len(sources) + (text is not None) != 1 or len(models) > 1:
        raise FmllrError("give one score, document or --text, and at most one model.")
    diction = _diction(models[0] if models else None, language, lexicon)
    if sources and is_score(sources[0]):
        words = list(_score_entries(sources[0], line, diction, not language, bool(models)))
    else:
        document = (
            read_document(sources[0], diction.words.language)
            if sources
            else parse_text(text or "", "the text")
        )
        words = list(_text_entries(document, diction, language, lexicon, bool(models)))
    if as_json:
        click.echo(json.dumps(words, ensure_ascii=False))
        return
    for word in words:
        cells = [word["word"], word["syllables"], word["source"]]
        if any(word["tones"]):
            cells.append(f"tones {' '.join(map(str, word['tones']))}")
        if "bar" in word:
            cells.append(word["bar"])
        click.echo("\t".join(cells))


def _diction(model: Path | None, language: str | None, lexicon: Path | None) -> "Diction":
    """Return how words are pronounced: by the model, if one is given, or by the language."""
    from fmllr_tools.frontend.diction import Diction
    from fmllr_tools.frontend.front_end import FrontEnd
    from fmllr_tools.model.storage import read_model

    if model is None:
        front_end = FrontEnd.create(language or "en", lexicon)
        return Diction(front_end, front_end, front_end.inventory())
    voice = read_model(model)
    return Diction(voice.front_end, voice.front_end, voice.known_phones).given(language, lexicon)


def _entry(word: str, source: str, language: str | None, notes: list[list[Any]]) -> dict[str, Any]:
    """Describe one word for the output. `notes` has the syllables that each note carries."""
    syllables = [syllable for note in notes for syllable in note]
    return {
        "word": word,
        "phones": [phone for syllable in syllables for phone in syllable.phones],
        "syllables": " | ".join(" . ".join(" ".join(s.phones) for s in note) for note in notes),
        "stresses": [syllable.stress for syllable in syllables],
        "tones": [syllable.tone for syllable in syllables],
        "source": source,
        "language": language,
    }


def _text_entries(
    document: "Document",
    diction: "Diction",
    language: str | None,
    lexicon: Path | None,
    in_voice_phones: bool,
) -> Iterator[dict[str, Any]]:
    from fmllr_tools.frontend.text.documents import DocumentReader
    from fmllr_tools.frontend.text.scripts import phrased_syllables

    reader = DocumentReader(lambda _: diction, language, lexicon)
    for sentence in chain.from_iterable(reader.chapters(document)):
        for word, syllables in zip(
            sentence.words, phrased_syllables(sentence.words, diction), strict=True
        ):
            own = word.diction or diction
            said = list(map(own.spoken, syllables) if in_voice_phones else syllables)
            source = "markup" if word.is_fixed else own.words.source(word.text)
            yield _entry(word.text, source, own.words.language, [said])
    reader.warn(of_guesses=False)


def _score_entries(
    path: Path,
    line: dict[str, Any],
    diction: "Diction",
    detect_language: bool,
    in_voice_phones: bool,
) -> Iterator[dict[str, Any]]:
    from fmllr_tools.formats.scores import ScoreOptions, read_lines
    from fmllr_tools.frontend.score.lyrics import pronounced_words
    from fmllr_tools.frontend.score.song import score_diction

    lines = read_lines(path, ScoreOptions(**line, tempo=120), diction.words.language)
    diction = score_diction(lines, diction) if detect_language else diction
    for score in lines:
        for word in pronounced_words(score, diction):
            notes = [
                list(map(word.diction.spoken, s) if in_voice_phones else s) for _, s in word.shares
            ]
            entry = _entry(word.text, word.source, word.diction.words.language, notes)
            yield entry | {"part": score.name, "bar": word.bar}
