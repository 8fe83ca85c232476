"""Finds the words of a passage for synthesis, in whatever language each is, and skips the rest."""

import re
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents.document import Manner, Passage, Substitute
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.phonology.syllables import syllabify
from fmllr_tools.frontend.text.everyday import by_writing_system, everyday_text
from fmllr_tools.frontend.text.scripts import pronunciation
from fmllr_tools.frontend.text.tracing import Traced
from fmllr_tools.frontend.text.words import Word, spoken_words, stronger_mark


class WordReader:
    """Reads passages into words, and remembers what it had to skip or guess.

    diction_for: gives the way to pronounce words of a manner, by its voice and language.
    """

    def __init__(self, diction_for: Callable[[Manner], Diction]) -> None:
        self.diction_for = diction_for
        self.skipped: dict[str, None] = {}
        self.guessed: dict[str, None] = {}
        self.faults: list[FmllrError] = []  # the first reason why a word of letters was skipped
        self._dictions: dict[tuple[Diction, str], Diction | None] = {}
        self._sayable: dict[tuple[Diction, str], FmllrError | None] = {}

    def words(self, passage: Passage) -> list[Word]:
        """Return the words, each with its diction and its span in the passage's text."""
        words: list[Word] = []
        for start, end, substitute in _segments(passage):
            diction = self.diction_for(passage.manner_at(start))
            if substitute:
                self._add_substitute(words, passage.text[start:end], substitute, diction)
            else:
                self._add_text(words, Traced.of(passage.text, start, end), diction)
        return words

    def skip(self, text: str) -> None:
        """Note something that is not said."""
        is_printable = text.replace("\u200d", "").isprintable()  # that character joins emoji
        self.skipped[text[:40] if is_printable else ascii(text[:10])[1:-1]] = None

    def _add_text(self, words: list[Word], given: Traced, diction: Diction) -> None:
        text = everyday_text(given, diction.words, self.skip)
        for part, language in by_writing_system(text, diction.words):
            own = self._in_language(diction, language) if language else diction
            if own:
                self._add_words(words, part, own)
            else:
                self.skip(part.text)

    def _add_words(
        self, words: list[Word], text: Traced, diction: Diction, may_fall_back: bool = True
    ) -> None:
        front_end, opening = diction.words, Word("", 0)
        found = spoken_words(text.text, front_end.rules, front_end.lexicon, opening)
        _punctuate(words, opening.punctuation)
        for word in found:
            written = text.text[word.start : word.end]
            if not (fault := self._fault(word, diction)):
                start, end = text.origin(word.start, word.end)
                words.append(replace(word, start=start, end=end, diction=diction))
                continue
            language = front_end.fallback_language(word.text) if may_fall_back else None
            if language and (other := self._in_language(diction, language)):
                self._add_words(words, text.part(word.start, word.end), other, may_fall_back=False)
            elif re.search(r"\w", word.text) and not front_end.rules.phones():
                raise fault  # the lexicon is all that such a voice has, so it must be mended
            else:
                self.skip(written)
                if re.search(r"[^\W\d_]", word.text) and not self.faults:
                    self.faults.append(fault)
            _punctuate(words, word.punctuation)

    def _add_substitute(
        self, words: list[Word], written: str, substitute: Substitute, diction: Diction
    ) -> None:
        start, end, kind, value = substitute
        rules = diction.words.rules
        if kind == "phonemes":
            said = syllabify(diction.words.from_ipa(value), diction.words.phone_set)
            word = Word(rules.lower_case(written), start, end, syllables=said, is_fixed=True)
            words.append(replace(word, diction=diction))
        elif kind == "characters":
            for character in re.findall(r"\S", written):
                if (name := rules.letter_name(character)) != character:
                    words.append(Word(name, start, end, diction=diction))
                else:
                    self._add_text(words, Traced.standing_for(character, start, end), diction)
        else:
            text = value if kind == "alias" else rules.read_as(kind, written, value)
            self._add_text(words, Traced.standing_for(text, start, end), diction)

    def _fault(self, word: Word, diction: Diction) -> FmllrError | None:
        """Tell why a word cannot be said, or return None if it can."""
        key = diction, word.text
        if word.syllables:
            return None
        if key not in self._sayable:
            self._sayable[key] = None
            try:
                for syllable in pronunciation(word.text, diction.words):
                    diction.spoken(syllable)
                if diction.words.source(word.text) == "guess":
                    self.guessed[word.text] = None
            except FmllrError as error:
                self._sayable[key] = error
        return self._sayable[key]

    def _in_language(self, diction: Diction, language: str) -> Diction | None:
        """Return the same voice's diction for another language, if there are rules for that."""
        key = diction, language
        if key not in self._dictions:
            self._dictions[key] = None
            with suppress(FmllrError):
                self._dictions[key] = diction.given(language, None)
        return self._dictions[key]


def _punctuate(words: list[Word], mark: str) -> None:
    if words:
        words[-1].punctuation = stronger_mark(words[-1].punctuation, mark)


def _segments(passage: Passage) -> Iterator[tuple[int, int, Substitute | None]]:
    """Cut a passage around its substitutes and breaks, and where the voice or language changes."""
    substitutes = {each.start: each for each in passage.substitutes}
    cuts = {0, len(passage.text), *substitutes, *(each.end for each in passage.substitutes)}
    cuts |= {offset for offset, _ in passage.breaks}
    cuts |= {
        offset
        for (_, old), (offset, new) in pairwise([(0, Manner()), *passage.manners])
        if (old.voice, old.language) != (new.voice, new.language)
    }
    inside = {cut for each in passage.substitutes for cut in range(each.start + 1, each.end)}
    return ((start, end, substitutes.get(start)) for start, end in pairwise(sorted(cuts - inside)))
