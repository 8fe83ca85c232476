"""Lets a voice speak another language by mapping that language's phones to the voice's own."""

import logging
from collections.abc import Mapping
from dataclasses import replace

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.phone_map import nearest_phones
from fmllr_tools.model.voice import Model

log = logging.getLogger(__name__)


def map_phones(model: Model, front_end: FrontEnd, chosen: Mapping[str, str] | None = None) -> Model:
    """Return the voice with `front_end` as its front end, and a map from the new phones to its own.

    `chosen` holds the user's pairs. Any other phone maps to the most similarly articulated one.
    """
    tying = model.tying
    if tying.reads_labels:
        raise FmllrError(
            "the voice reads HTS labels, whose phones cannot be mapped. "
            "Train it without --questions."
        )
    nearest = nearest_phones(front_end.inventory(), front_end, model.known_phones, model.front_end)
    mapped = {
        name: tying.phone_map.get(stand_in, stand_in) for name, stand_in in nearest.items()
    } | dict(chosen or {})
    if not mapped:
        raise FmllrError(
            "the sounds of the two phone sets are not known. "
            "Give --phone-map FILE, a pair on each line."
        )
    shown = sorted(mapped.keys() & {*front_end.common_phones(), *(chosen or ())})
    log.info("Phone map: %s", ", ".join(f"{name}→{mapped[name]}" for name in shown))
    return replace(model, front_end=front_end, tying=replace(tying, phone_map=mapped))
