"""Lets a voice speak another language by mapping that language's phones to the voice's own."""

import logging
from collections.abc import Mapping
from dataclasses import replace

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.phone_map import nearest_phones
from fmllr_tools.frontend.script import PAUSE
from fmllr_tools.model.shared_states import without_own_states
from fmllr_tools.model.trees import Tying
from fmllr_tools.model.voice import Model

log = logging.getLogger(__name__)


def map_phones(model: Model, front_end: FrontEnd, chosen: Mapping[str, str] | None = None) -> Model:
    """Return the voice with `front_end` as its front end, and a map from the new phones to its own.

    `chosen` holds the user's pairs. Any other phone maps to the most similarly articulated one.

    A voice that is already mapped to another language is mapped afresh from its trees' phones, and
    loses the states copied for that language. Going through the language between would merge the
    phones that it lacks: Polish has one vowel for those of "bet", "bat" and "bait".
    """
    tying = model.tying
    if tying.reads_labels:
        raise FmllrError(
            "the voice reads HTS labels, whose phones cannot be mapped. "
            "Train it without --questions."
        )
    trained = None
    if tying.phone_map and front_end.language != model.front_end.language:
        tying = (model := without_own_states(model)).tying
        trained = _front_end_of_trees(tying, front_end)
    if trained is front_end and not chosen:
        log.info("The voice's trees were trained on these phones, so it needs no phone map.")
        return replace(model, front_end=front_end, tying=replace(tying, phone_map={}))
    if trained:
        mapped = nearest_phones(front_end.inventory(), front_end, tying.phones, trained)
    else:
        known = model.known_phones
        nearest = nearest_phones(front_end.inventory(), front_end, known, model.front_end)
        mapped = {name: tying.phone_map.get(other, other) for name, other in nearest.items()}
    mapped |= chosen or {}
    if not mapped:
        raise FmllrError(
            "the sounds of the two phone sets are not known. "
            "Give --phone-map FILE, a pair on each line."
        )
    shown = sorted(mapped.keys() & {*front_end.common_phones(), *(chosen or ())})
    log.info("Phone map: %s", ", ".join(f"{name}→{mapped[name]}" for name in shown))
    return replace(model, front_end=front_end, tying=replace(tying, phone_map=mapped))


def _front_end_of_trees(tying: Tying, likeliest: FrontEnd) -> FrontEnd | None:
    """Find a front end that has all the phones that the trees were trained on.

    A mapped voice does not record the language of its base, so the phones' names must tell.
    """
    phones = set(tying.phones) - {PAUSE}
    candidates = likeliest, *FrontEnd.listed()
    return next((each for each in candidates if phones <= set(each.inventory())), None)
