"""Reads documents into sentences for a cast of voices, each in the language that it should use."""

import logging
from collections import defaultdict
from collections.abc import Callable
from itertools import pairwise
from pathlib import Path

from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.documents.document import PLAIN, Document, Manner
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.front_end import language_of
from fmllr_tools.frontend.text.marked_sentences import Sentence, marked_sentences
from fmllr_tools.frontend.text.reading import WordReader
from fmllr_tools.frontend.text.scripts import DETECTION_CHARACTERS, text_diction

log = logging.getLogger(__name__)

MOST_LISTED = 50  # words or symbols in one warning


class NothingToSay(FmllrError):
    """A text is empty, or none of its words can be pronounced."""


class DocumentReader:
    """Reads any number of documents, and then warns once of all that it passed over.

    diction_of: gives the own diction of a voice in the cast, or of the main voice for None.
    language, lexicon: the user's. The lexicon is for words of that language, or the main voice's.
    """

    def __init__(
        self,
        diction_of: Callable[[str | None], Diction],
        language: str | None = None,
        lexicon: Path | None = None,
    ) -> None:
        self._own, self._language, self._lexicon = diction_of, language, lexicon
        self._given: dict[tuple[str | None, str | None], Diction] = {}
        self._usual: dict[str | None, Diction] = {}  # of each voice, in the document being read
        self._words = WordReader(self._diction_for)
        self.ignored: dict[str, None] = {}

    def chapters(self, document: Document, language: str | None = None) -> list[list[Sentence]]:
        """Return each chapter's sentences. They are all empty if there are only symbols to say.

        language: of this document, unless the user named one for all.
        """
        self.ignored |= dict.fromkeys(document.ignored)
        self._usual, self._words.faults = {}, []
        for voice, text in _openings(document).items():
            stated = self._language or language or self._known(voice, document.language)
            diction = self._in_language(voice, stated)
            self._usual[voice] = diction if stated else text_diction(text, diction, document.source)
        found = [marked_sentences(chapter.passages, self._words) for chapter in document.chapters]
        for first, second in pairwise(filter(None, found)):
            first[-1].after = second[0].before = "heading"
        if not any(found) and self._words.faults:
            raise NothingToSay(str(self._words.faults[0]))
        if not any(passage.text.strip() for passage in document.passages()):
            raise NothingToSay("The text has no words. Give some to say.")
        if not any(found) and not self._words.skipped:
            self._words.skip(" ".join(passage.text for passage in document.passages()).strip())
        return found

    def warn(self, of_guesses: bool = True) -> None:
        """Name the markup that was ignored, what was skipped, and the words that were guessed."""
        if self.ignored:
            log.warning("ignored: %s.", listing(self.ignored, MOST_LISTED))
        if skipped := listing(self._words.skipped, MOST_LISTED):
            log.warning("skipped, as the voice has no way to say them: %s", skipped)
        if of_guesses and (words := listing(self._words.guessed, MOST_LISTED)):
            log.warning(
                "pronounced by their spelling alone: %s. Correct any with --lexicon.", words
            )

    def _diction_for(self, manner: Manner) -> Diction:
        if language := self._known(manner.voice, manner.language):
            return self._in_language(manner.voice, language)
        return self._usual.get(manner.voice) or self._in_language(manner.voice, self._language)

    def _known(self, voice: str | None, language: str | None) -> str | None:
        """Return a language that markup names, or None if there are no rules for it."""
        try:
            return language if language and self._in_language(voice, language) else None
        except FmllrError:
            self._in_language(voice, None)  # a fault of the lexicon is not the markup's
            self.ignored[f"the language '{(language or '')[:40]}'"] = None
            return None

    def _in_language(self, voice: str | None, language: str | None) -> Diction:
        if (voice, language) not in self._given:
            own = self._own(voice)
            spoken = language or own.voice.language or ""
            listed = self._language or self._own(None).voice.language or ""
            lexicon = self._lexicon if language_of(spoken) == language_of(listed) else None
            self._given[voice, language] = own.given(language, lexicon)
        return self._given[voice, language]


def _openings(document: Document) -> dict[str | None, str]:
    """Collect the start of what each voice says, less what is marked with a language."""
    texts = defaultdict[str | None, str](str)
    for passage in document.passages():
        changes = [(0, PLAIN), *passage.manners, (len(passage.text), PLAIN)]
        for (start, manner), (end, _) in pairwise(changes):
            if not manner.language and len(texts[manner.voice]) < DETECTION_CHARACTERS:
                texts[manner.voice] += f"{passage.text[start:end]} "
    return texts
