"""Chooses the base voice to adapt from, and fits that voice to the recordings' language."""

from dataclasses import replace
from pathlib import Path

from fmllr_tools import voices
from fmllr_tools.adaptation.cross_language import map_phones
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly


def bundled_base(front_end: FrontEnd) -> Path:
    """Return the path of the bundled voice for the front end's language.

    A language without a base of its own gets the multilingual one. A lexicon without a language
    gets the voice whose phones it is written in.
    """
    if not front_end.language and not front_end.lexicon:
        raise FmllrError(
            "no bundled voice can be chosen without a language. Give --language or --base."
        )
    for code in voices.BASES:
        is_in_its_phones = (
            not front_end.language and front_end.phone_set is FrontEnd(code).phone_set
        )
        if front_end.language == code or is_in_its_phones:
            return voices.builtin(code)
    return voices.builtin(voices.FOR_ANY_LANGUAGE)


def base_for(front_end: FrontEnd, path: Path | None = None) -> Model:
    """Load the voice at `path`, or else a bundled one, set up to read text like `front_end`."""
    base = read_model(path or bundled_base(front_end)).with_language()
    if base.tying.reads_labels and front_end.language not in (None, base.front_end.language):
        return base
    if front_end.language in (None, base.front_end.language):
        lexicon = {**base.front_end.lexicon, **front_end.lexicon}
        return replace(base, front_end=replace(base.front_end, lexicon=lexicon))
    with quietly():
        return map_phones(base, front_end)
