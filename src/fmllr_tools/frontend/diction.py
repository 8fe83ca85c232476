"""Lets a voice pronounce a language, whether its own or one that it was not trained on."""

import functools
import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.phone_map import nearest_phones, nearest_sequence
from fmllr_tools.frontend.phonology.syllables import Syllable

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Diction:
    """The language of the words, paired with the language of the voice that says them.

    words: the front end that pronounces the words.
    voice: the front end that the voice was trained with, which names its phones and contexts.
    phones: the voice's phones that may stand in for foreign ones. If empty, any phone of the
        voice's language may.
    """

    words: FrontEnd
    voice: FrontEnd
    phones: tuple[str, ...] = ()

    @classmethod
    def of(cls, front_end: "FrontEnd | Diction") -> "Diction":
        """Wrap a front end as a diction for its own language. A diction is returned unchanged."""
        return front_end if isinstance(front_end, Diction) else cls(front_end, front_end)

    @property
    def is_foreign(self) -> bool:
        """Whether the words are in another language than the voice's."""
        return self.words.language != self.voice.language

    def given(self, language: str | None, lexicon: Path | None) -> "Diction":
        """Return the diction for the language and lexicon that the user asked for.

        The lexicon holds words of `language`, or of the voice's language if none is named.
        """
        if language:
            chosen = FrontEnd.create(language, lexicon)
            if chosen.language != self.voice.language:
                return replace(self, words=chosen)
        voice = self.voice.with_lexicon(lexicon)
        return replace(self, words=voice, voice=voice)

    def with_detected_language(
        self, words: Sequence[str], source: str, stated: str | None = None
    ) -> "Diction":
        """Return the diction for the language that the file states, or else that of the words.

        A change of language is logged, under the file name `source`.
        """
        found = self.voice.language_of(words)
        code = self.voice.stated_language(stated, words) or found or self.voice.language
        if code == self.voice.language and not found:
            return self
        if stated and found and code != found:
            log.warning(
                "%s: reading the lyrics as '%s', as the file says, though they look like '%s'. "
                "Choose with --language.",
                source,
                code,
                found,
            )
        elif code == found and not stated:
            log.warning(
                "%s: the words look like '%s', and are read so. If that is wrong, give --language.",
                source,
                code,
            )
        else:
            log.info("%s: reading the lyrics as '%s'.", source, code)
        return self.given(code, None)

    def spoken(self, syllable: Syllable) -> Syllable:
        """Convert a syllable to the voice's phones.

        A foreign syllable loses its tone, which would mean nothing to the voice.
        """
        if not self.is_foreign:
            return syllable
        runs = [self._stand_ins(phone) for phone in syllable.phones]
        held = runs[syllable.nucleus]
        nucleus = sum(map(len, runs[: syllable.nucleus])) + next(
            (place for place, phone in enumerate(held) if self.voice.is_vowel(phone)), 0
        )
        stress = syllable.stress if self.words.rules.has_stress else 1
        return Syllable(tuple(phone for run in runs for phone in run), nucleus, stress)

    def sounds(self, syllable: Syllable) -> tuple[str | None, ...]:
        """Name in the IPA, for each phone of `spoken`, the foreign one that it alone replaces."""
        if not self.is_foreign:
            return (None,) * len(syllable.phones)
        runs = [(phone, len(self._stand_ins(phone))) for phone in syllable.phones]
        return tuple(
            self._in_ipa(p) if count == 1 else None for p, count in runs for _ in range(count)
        )

    @functools.lru_cache(maxsize=4096)  # noqa: B019
    def _in_ipa(self, phone: str) -> str | None:
        common = FrontEnd.common()
        return nearest_phones([phone], self.words, common.inventory(), common).get(phone)

    @functools.lru_cache(maxsize=4096)  # noqa: B019 (a program makes few Diction objects)
    def _stand_ins(self, phone: str) -> tuple[str, ...]:
        """Return the one or two phones of the voice that replace a foreign phone."""
        if run := nearest_sequence(
            phone, self.words, self.phones or self.voice.inventory(), self.voice
        ):
            return run
        raise FmllrError(
            f"nothing tells which of the voice's phones is like '{phone}'. "
            "Name the phones of both in the IPA, or use `fmllr map-phones`."
        )
