"""Documents to the sentences that a cast of voices says."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from fmllr_tools import voices
from fmllr_tools.controls.values import check_setting
from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.documents.dialogue import DIALOGUE, with_dialogue
from fmllr_tools.formats.documents.document import Document
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.text.documents import DocumentReader
from fmllr_tools.frontend.text.marked_sentences import Sentence
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.options import Synthesis

GIVEN_TEXT = "the text"  # the name in messages of a text that comes from no file
Cast = dict[str | None, Model]  # by the name that a text uses; None is the main voice


@dataclass(frozen=True, eq=False)
class Text:
    """Sentences that are known to be pronounceable, and the voices that say them.

    It keeps no scripts, since those of a book would take hundreds of MB.
    """

    document: Document
    chapters: Sequence[Sequence[Sentence]]
    cast: Cast

    @property
    def sentences(self) -> list[Sentence]:
        """The sentences of all the chapters."""
        return list(chain.from_iterable(self.chapters))


class TextReader:
    """Reads documents for one main voice and the cast in the options."""

    def __init__(self, model: Model, options: Synthesis, casts_dialogue: bool = True) -> None:
        self._casts_dialogue = casts_dialogue
        self._options, self.cast = options, Cast({None: model})
        self._names = {name.casefold(): name for name in options.cast}
        self._documents = DocumentReader(self._diction_of, options.language, options.lexicon)

    def knows(self, name: str) -> bool:
        """Whether the cast has a voice of this name, in any case."""
        return name.casefold() in self._names

    def read(self, document: Document, language: str | None = None) -> Text:
        """Read a document, and lend each voice the controls that are set on its words."""
        if self._casts_dialogue and self.knows(DIALOGUE):
            document = with_dialogue(document)
        try:
            chapters = self._documents.chapters(document, language)
            for voice, settings in dict.fromkeys(_settings_of(chapters)):
                self.lend(voice, settings, "<set>")
        except FmllrError as error:
            is_named = document.source == GIVEN_TEXT or str(error).startswith(document.source)
            raise error if is_named else type(error)(f"{document.source}: {error}") from None
        return Text(document, chapters, self.cast)

    def lend(self, name: str | None, settings: Collection[tuple[str, str]], source: str) -> None:
        """Lend a voice the controls of these settings, and refuse a value that they cannot take."""
        voice = self.voice(name)
        for control, value in settings:
            if control not in (known := controls_of(voice)):
                remedy = suggest(control, known)
                raise FmllrError(f"{source}: {control}: the voice has no such control. {remedy}")
            voice = self.cast[name] = voice.with_controls([control])
            check_setting(voice.variables[control], value, source)

    def voice(self, name: str | None) -> Model:
        """Return a voice of the cast. The main voice stands in for one that it lacks."""
        if name is not None and name not in self.cast:
            if self.knows(name):
                given = self._options.cast[self._names[name.casefold()]]
                self.cast[name] = given.with_controls(
                    controls_of(given) & self._options.settings.keys()
                )
            else:
                self._documents.ignored[f"the voice '{name[:40]}', which no --cast names"] = None
                self.cast[name] = self.cast[None]
        return self.cast[name]

    def warn(self) -> None:
        """Name once whatever was ignored, skipped or guessed in all the documents."""
        self._documents.warn()

    def _diction_of(self, name: str | None) -> Diction:
        if self.voice(name).tying.needs_given_labels:
            raise FmllrError(
                "the voice reads HTS labels, not text, and they are not Festival's or Open "
                "JTalk's. Give a label file, or train it from text."
            )
        return own_diction(self.voice(name))


def own_diction(model: Model) -> Diction:
    """Return the voice's way of pronouncing its own language."""
    model = model.with_language()
    return Diction(model.front_end, model.front_end, model.known_phones)


def controls_of(voice: Model) -> set[str]:
    """Name the controls that the voice has or can borrow."""
    return {*voice.variables, *voices.CONTROLS}


def _settings_of(
    chapters: Sequence[Sequence[Sentence]],
) -> Iterator[tuple[str | None, tuple[tuple[str, str], ...]]]:
    for sentence in chain.from_iterable(chapters):
        yield from ((sentence.voice, manner.settings) for manner in sentence.manners)
