"""Japanese, in kanji, kana or romaji. Its syllables are morae."""

import re
from collections.abc import Callable, Collection, Container, Mapping, Sequence
from dataclasses import replace
from itertools import groupby, pairwise
from typing import ClassVar

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.extras import advise, has_extra
from fmllr_tools.frontend.languages.interface import (
    Language,
    Reading,
    Source,
    SungWord,
    UserLexicon,
    WordInPhrase,
    is_clean_cut,
    split_at_lexicon_words,
)
from fmllr_tools.frontend.languages.japanese import dictionary, kana
from fmllr_tools.frontend.languages.japanese.openjtalk import OPENJTALK, PHONES
from fmllr_tools.frontend.languages.numerals import Numerals
from fmllr_tools.frontend.phonology.syllables import Marked, Syllable, Syllables
from fmllr_tools.frontend.spelling import LONG_MARKS, fold_case, word_key

_NUMERALS = Numerals("ja", point=".", point_word="てん", as_reading=True)
# The last this many characters are searched for a lexicon word, which bounds the lookups.
_LONGEST_ENDING = 16


class Japanese(Language):
    """The first edition of Japanese, which has no pitch accent."""

    code = "ja"
    names = ("jp", "jpn", "japanese")
    phone_set = OPENJTALK
    has_stress = False
    symbols: ClassVar[Mapping[str, str]] = {"%": "ぱーせんと"}
    unspaced_run = re.compile(rf"\w(?:[\w{re.escape(LONG_MARKS)}]|(?<=\d)[.,](?=\d)|'(?=\w))*")
    respelling_remedy = "Write them in kana"
    reading_source = "guess"
    is_accented = False

    def phones(self) -> Collection[str]:
        """Return Open JTalk's phones."""
        return PHONES

    def lexicon_phone(self, name: str, stress: int | None) -> str:
        """Return the name unchanged, after checking that it is one of Open JTalk's phones."""
        if name not in PHONES:
            raise FmllrError(
                f"'{name}' is not an OpenJTalk phone; give phones or kana. {suggest(name, PHONES)}"
            )
        return name

    def respelled_entry(self, tokens: Sequence[str]) -> list[Marked] | None:
        """Return the phones of a lexicon entry in kana, or None for an entry in ASCII."""
        text = "".join(tokens)
        return (
            None
            if text.isascii()
            else [(phone, None) for mora in kana.pronounce(text) for phone in mora.phones]
        )

    @property
    def numerals(self) -> Numerals:
        """The rules that spell numbers out in kana."""
        return _NUMERALS

    def readings(self, run: str, lexicon: Container[str]) -> list[Reading]:
        """Split text into accent phrases with the dictionary, if that is installed.

        The first edition uses the dictionary only for text that is not all kana, and drops the
        tones.
        """
        stretches = split_at_lexicon_words(run, lexicon)
        is_plain = all(in_lexicon or _is_kana(text) for text, in_lexicon in stretches)
        if is_plain and (
            not self.is_accented or (re.search("[A-Za-z]", run) and not re.search("[ぁ-ヺ]", run))
        ):
            return [Reading(run)]
        if not has_extra("ja"):
            if self.is_accented:
                advise("ja", "Without its dictionary, Japanese has no pitch accent.")
            return [Reading(run)]
        found: list[Reading] = []
        for number, (text, in_lexicon) in enumerate(stretches, 1):
            if in_lexicon:
                found.append(Reading(text))
            else:
                is_last = number == len(stretches) and _is_kana(text)
                found += dictionary.accent_phrases(_with_particle(text) if is_last else text)
        if self.is_accented:
            return found
        return [
            Reading(text, morae and tuple(replace(m, tone=0) for m in morae))
            for text, morae in found
        ]

    def source(self, word: str, own: UserLexicon) -> Source:
        """Return "rules" for kana and romaji, and "dictionary" for anything else."""
        return "rules" if _is_kana(word) else "dictionary"

    def knows(self, word: str, own: UserLexicon) -> bool | None:
        """Whether the word contains kana, or can be read as romaji or digits."""
        return bool(re.search("[ぁ-ヺ]", word)) or _is_kana(word)

    def as_spoken(self, word: str, own: UserLexicon) -> str:
        """Respell a final は or へ as the particle wa or e, unless it ends a lexicon word."""
        starts = range(max(0, len(word) - _LONGEST_ENDING), len(word))
        if any(word_key(word[start:]) in own.lexicon for start in starts):
            return word
        return _with_particle(word)

    def words_in(self, key: str) -> list[str]:
        """Keep the text as one word, since a dash in it may be a long-vowel mark."""
        return [key]

    def pronounce(self, word: str, own: UserLexicon) -> Syllables:
        """Return the morae of kana or romaji.

        There are no spaces, so the lexicon's words are sought inside the text, longest first.
        """
        text = re.sub(r"[\s・]", "", word)
        morae: Syllables = ()
        done = position = 0
        while position < len(text):
            ends = range(min(len(text), position + own.longest_word), position, -1)
            listed = (end for end in ends if text[position:end] in own.lexicon)
            end = next((end for end in listed if is_clean_cut(text, position, end)), 0)
            if end:
                morae = _read_kana(text[done:position], morae)
                morae += own.lexicon_syllables(text[position:end])
                done = end
            position = end or position + 1
        return _read_kana(text[done:], morae)

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        """Devoice the vowels i and u where speech does, looking only inside the word."""
        return kana.devoice(word.syllables, ends_phrase=word.next_phone is None)

    def lyric_readings(self, lyrics: Sequence[str], own: UserLexicon) -> Sequence[str]:
        """Respell kanji as kana with the dictionary, leaving lexicon words and romaji alone."""
        if not has_extra("ja") or not any(_has_kanji(lyric, own.lexicon) for lyric in lyrics):
            return lyrics
        is_open = [
            not any(in_lexicon for _, in_lexicon in split_at_lexicon_words(lyric, own.lexicon))
            and not re.search("[A-Za-z]", lyric)
            for lyric in lyrics
        ]
        read: list[str] = []
        for is_read, run in groupby(zip(is_open, lyrics, strict=True), lambda pair: pair[0]):
            texts = [text for _, text in run]
            is_listed = word_key("".join(texts)) in own.lexicon
            read += dictionary.read_lyrics(texts) if is_read and not is_listed else texts
        return [
            old if fold_case(old) == fold_case(new) else new
            for old, new in zip(lyrics, read, strict=True)
        ]

    def lyric_syllables(
        self, word: SungWord, pronounce: Callable[[str], Syllables]
    ) -> list[Sequence[Syllable]]:
        """Return the morae of each note, exactly as its kana spell them.

        A long mark adds nothing inside a note, and at the start of a note it repeats the last
        vowel. As in Sinsy, an apostrophe after kana devoices the vowel.
        """
        shares: list[Sequence[Syllable]] = []
        last = word.last
        for text, following in pairwise([*word.pieces, ""]):
            joint = (text[-1] + following[:1]).lower()
            if re.fullmatch(r"([bcdfghjkprstwz])\1|tc", joint):  # romaji, as in "kit-te"
                text = text[:-1] + "っ"
            opening = next(index for index, letter in enumerate(text) if letter not in LONG_MARKS)
            morae = [Syllable((last.phones[last.nucleus],), 0, 0)] if opening and last else []
            for part in re.findall(".+?(?:(?<![\0-ɏ])'|$)", text[opening:]):
                is_lengthened = re.search(
                    f"[{re.escape(LONG_MARKS)}ぁぃぅぇぉāīūēōâîûêô]", fold_case(part)
                )
                for mora in pronounce(part) if part.strip("'") else ():
                    if not (morae and is_lengthened and mora.phones == morae[-1].phones[-1:]):
                        morae.append(mora)
                if re.search("[^\0-ɏ]'$", part) and morae[-1].phones[-1] in kana.VOWELS:
                    *onset, vowel = morae[-1].phones
                    morae[-1] = replace(morae[-1], phones=(*onset, vowel.upper()))
            shares.append(morae)
            last = morae[-1]
        return shares


class AccentedJapanese(Japanese):
    """The second edition of Japanese, in which the dictionary gives accent phrases and tones."""

    edition = 2
    extra = "ja"
    is_accented = True

    def in_phrase(self, word: WordInPhrase) -> Syllables:
        """Devoice the vowels i and u where speech does, also before the next word's first phone."""
        return kana.devoice(
            word.syllables, ends_phrase=word.next_phone is None, next_phone=word.next_phone
        )


def _with_particle(word: str) -> str:
    """Respell a final は as わ and a final へ as え, except in words such as はは."""
    word = re.sub("(?<!は)は$|(?<=はは)(?<!ははは)(?<![あわ]はは)は$", "わ", word)
    return re.sub("(?<!へ)へ$", "え", word)


def _has_kanji(text: str, lexicon: Container[str]) -> bool:
    stretches = split_at_lexicon_words(text, lexicon)
    return any(re.search(f"[{dictionary.KANJI}]", part) for part, own in stretches if not own)


def _is_kana(text: str) -> bool:
    """Whether the text can be read without the dictionary: as kana, romaji or digits."""
    try:
        return bool(_read_kana(text, ()))
    except FmllrError:
        return False


def _read_kana(text: str, before: Syllables) -> Syllables:
    spelled = re.sub(
        r"\d+([.,]\d+)*", lambda match: _NUMERALS.number(match[0]).replace(" ", ""), text
    )
    return kana.pronounce(spelled, before)
