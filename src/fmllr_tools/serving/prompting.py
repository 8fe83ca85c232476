"""The sentences that a speaker is asked to read: ours, or the richest of a text that they give."""

from collections import Counter
from collections.abc import Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path

from babel import Locale, UnknownLocaleError

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd, language_codes
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.frontend.text.sentences import split_sentences

PROMPTS = Path(__file__).with_name("prompts")
PICKED = 30
MOST_SENTENCES = 1500  # that are tried; enough for any language's sounds
FEWEST_PHONES, MOST_PHONES = 12, 110  # of a sentence that is worth a take, and fits one breath
PAIR_WORTH = 0.05  # of a new pair of neighbouring phones, where a new phone is worth 1


def languages() -> list[dict[str, object]]:
    """List the languages that can be recorded, those with prompts of ours first."""
    found = [
        {"code": code, "name": name, "has_prompts": bool(own_prompts(code))}
        for code in language_codes()
        if (name := language_name(code)) != code
    ]
    return sorted(found, key=lambda each: (not each["has_prompts"], each["name"]))


def language_name(code: str) -> str:
    """Return a language's name in English, or the code if it has none."""
    with suppress(UnknownLocaleError, ValueError):
        return Locale.parse(code, sep="-").english_name or code
    return code


def own_prompts(language: str) -> list[str]:
    """Return our sentences for a language, if any. The first ten hold all its common sounds."""
    path = PROMPTS / f"{language}.txt"
    return path.read_text(encoding="utf-8").splitlines() if path.is_file() else []


def picked_prompts(text: str, front_end: FrontEnd, earlier: Sequence[str] = ()) -> list[str]:
    """Pick sentences one by one, each with most of the sounds that those before it lack.

    A phone that has been heard n times is worth 4⁻ⁿ, so rare ones are sought again later.
    """
    sounds = {}
    for sentence in dict.fromkeys([*earlier, *split_sentences(text, front_end)[:MOST_SENTENCES]]):
        with suppress(FmllrError):  # such a sentence could not be trained on
            phones = [p.name for p in text_script(sentence, front_end).phones if not p.is_pause]
            if FEWEST_PHONES <= len(phones) <= MOST_PHONES:
                sounds[sentence] = dict.fromkeys(phones, 1.0) | {
                    f"{a} {b}": PAIR_WORTH for a, b in pairwise(phones)
                }
    heard, picked = Counter[str](), list[str]()
    for sentence in earlier:
        heard.update(sounds.pop(sentence, {}).keys())
    while sounds and len(picked) < PICKED:
        best = max(sounds, key=lambda s: sum(w / 4 ** heard[k] for k, w in sounds[s].items()))
        heard.update(sounds.pop(best).keys())
        picked.append(best)
    if not picked:
        raise FmllrError(
            "the text has no new sentence of a usual length that can be read in this language. "
            "Paste a page of plain prose."
        )
    return picked
