"""Japanese, written in kana or romaji. Its syllables are morae."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from itertools import pairwise
from typing import ClassVar

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.frontend.languages.interface import Language, OwnWords, WordInPhrase
from fmllr_tools.frontend.languages.japanese import kana
from fmllr_tools.frontend.languages.japanese.openjtalk import OPENJTALK, PHONES
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.syllables import Marked, Syllable, Syllables
from fmllr_tools.frontend.spelling import LONG_MARKS, word_key

_NUMERALS = Numerals("ja", point=".", point_word="てん", as_reading=True)
_LONGEST_ENDING = 16  # letters of a word that are sought in the lexicon


class Japanese(Language):
    code = "ja"
    names = ("jp", "jpn", "japanese")
    phone_set = OPENJTALK
    has_stress = False
    symbols: ClassVar[Mapping[str, str]] = {"%": "ぱーせんと"}
    unspaced_run = re.compile(rf"\w(?:[\w{re.escape(LONG_MARKS)}]|(?<=\d)[.,](?=\d)|'(?=\w))*")
    respelling_remedy = "Write them in kana"

    def phones(self) -> Collection[str]:
        return PHONES

    def lexicon_phone(self, name: str, stress: int | None) -> str:
        if name not in PHONES:
            raise FmllrError(
                f"'{name}' is not an OpenJTalk phone; give phones or kana. {suggest(name, PHONES)}"
            )
        return name

    def respelled_entry(self, tokens: Sequence[str]) -> list[Marked] | None:
        text = "".join(tokens)
        return (
            None
            if text.isascii()
            else [(phone, None) for mora in kana.pronounce(text) for phone in mora.phones]
        )

    @property
    def numerals(self) -> Numerals:
        return _NUMERALS

    def as_spoken(self, word: str, own: OwnWords) -> str:
        """Hiragana は and へ before a space or a mark are the particles wa and e."""
        starts = range(max(0, len(word) - _LONGEST_ENDING), len(word))
        if any(word_key(word[start:]) in own.lexicon for start in starts):
            return word
        word = re.sub("(?<!は)は$|(?<=はは)(?<!ははは)(?<![あわ]はは)は$", "わ", word)
        return re.sub("(?<!へ)へ$", "え", word)

    def words_in(self, key: str) -> list[str]:
        return [key]

    def pronounce(self, word: str, own: OwnWords) -> Syllables:
        """There are no spaces, so the lexicon's words are sought inside the text, longest first."""
        text = re.sub(r"[\s・]", "", word)
        morae: Syllables = ()
        done = position = 0
        while position < len(text):
            ends = range(min(len(text), position + own.longest_word), position, -1)
            end = next(
                (
                    end
                    for end in ends
                    if text[position:end] in own.lexicon and _is_cut(text, position, end)
                ),
                0,
            )
            if end:
                morae = _read_kana(text[done:position], morae) + own.own_syllables(
                    text[position:end]
                )
                done = end
            position = end or position + 1
        return _read_kana(text[done:], morae)

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        return kana.devoice(word.syllables, ends_phrase=word.next_phone is None)

    def lyric_syllables(
        self, pieces: Sequence[str], pronounce: Callable[[str], Syllables], last: Syllable | None
    ) -> list[Sequence[Syllable]]:
        """Kana say which morae each note has.

        A long mark adds nothing inside a note, and at the start of one repeats the last vowel.
        """
        shares: list[Sequence[Syllable]] = []
        for text, following in pairwise([*pieces, ""]):
            joint = (text[-1] + following[:1]).lower()
            if re.fullmatch(r"([bcdfghjkprstwz])\1|tc", joint):  # romaji, as in "kit-te"
                text = text[:-1] + "っ"
            opening = next(index for index, letter in enumerate(text) if letter not in LONG_MARKS)
            morae = [Syllable((last.phones[last.nucleus],), 0, 0)] if opening and last else []
            for mora in pronounce(text[opening:]):
                if not morae or mora.phones != morae[-1].phones[-1:]:
                    morae.append(mora)
            shares.append(morae)
            last = morae[-1]
        return shares


def _read_kana(text: str, before: Syllables) -> Syllables:
    spelled = re.sub(
        r"\d+([.,]\d+)*", lambda match: _NUMERALS.number(match[0]).replace(" ", ""), text
    )
    return kana.pronounce(spelled, before)


def _is_cut(text: str, start: int, end: int) -> bool:
    """Whether the span splits neither a mora nor a word in Latin letters."""
    inside = r"[a-z0-9]{2}|.[ぁぃぅぇぉゃゅょゎ]"
    return not any(
        edge and re.fullmatch(inside, text[edge - 1 : edge + 1]) for edge in (start, end)
    )
