"""Chooses the base voice to adapt from, and fits that voice to the recordings' language."""

import logging
from dataclasses import replace
from pathlib import Path

from fmllr_tools import voices
from fmllr_tools.adaptation.cross_language import map_phones
from fmllr_tools.corpus.like import settings_like
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.phone_map import phonetic_distance
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly

log = logging.getLogger(__name__)


def bundled_base(front_end: FrontEnd) -> Path:
    """Return the path of the bundled voice for the front end's language.

    If no bundled voice speaks the language, the one with the most similar phones is chosen.
    """
    if not front_end.language and not front_end.lexicon:
        raise FmllrError(
            "no bundled voice can be chosen without a language. Give --language or --base."
        )
    if front_end.language in voices.BASES:
        return voices.builtin(front_end.language)
    bases = [voices.builtin(name) for name in voices.BASES]
    nearest = min(bases, key=lambda base: phonetic_distance(front_end, settings_like(base)[1]))
    log.warning(
        "no bundled voice speaks %s, so the one with the nearest phones is the base: %s.",
        *(front_end.language or "the lexicon's language", nearest),
    )
    return nearest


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
