"""A client's text to sound, in the same way whichever protocol brought it."""

from collections.abc import AsyncIterator, Iterator, Mapping
from dataclasses import replace
from typing import TypeVar

from fmllr_tools import api, limits
from fmllr_tools.arrays import Array
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents import is_ssml, parse_text
from fmllr_tools.frontend.text.documents import NothingToSay
from fmllr_tools.serving.library import Library
from fmllr_tools.serving.worker import Lane, Worker
from fmllr_tools.synthesis.speaking import silence
from fmllr_tools.synthesis.texts import GIVEN_TEXT

T = TypeVar("T")

SHORT_CHARACTERS = 200  # a message up to this length does not wait for longer ones


def blocks_of(
    library: Library, voice: api.Model, text: str, options: api.Synthesis
) -> Iterator[Array]:
    """Yield the samples of a text, SSML or Markdown, a sentence at a time.

    SSML may name any served voice. A text with nothing to say gives a short silence.
    """
    check_breaks(text)
    cast: Mapping[str, api.Model] = {}
    if is_ssml(text):
        passages = list(parse_text(text, GIVEN_TEXT).passages())
        named = {(m.voice or "").casefold() for passage in passages for _, m in passage.manners}
        cast = {name: library.voice(name) for name in library.paths() if name.casefold() in named}
    options = replace(options, cast=cast, lexicon=library.lexicon_for(voice, options.language))
    try:
        sounds = api.synthesize_pieces(voice, text, options)
    except NothingToSay:
        yield silence(voice.analysis, options.rate_for(voice)).mix
    else:
        yield from (sound.samples for sound in sounds)


def check_breaks(text: str) -> None:
    """Refuse SSML whose breaks would keep the worker busy for long."""
    passages = parse_text(text, GIVEN_TEXT).passages() if is_ssml(text) else ()
    if (
        sum(seconds for each in passages for _, seconds in each.breaks)
        > limits.SERVED_BREAK_SECONDS
    ):
        raise FmllrError(f"the breaks last over {limits.SERVED_BREAK_SECONDS} s. Shorten them.")


async def made_in_turn(worker: Worker, pieces: Iterator[T], text: str) -> AsyncIterator[T]:
    """Make each piece on the worker when it is asked for, so that a slow client holds up nobody.

    Only the first needs a place in the queue: a request that has begun is never refused.
    """
    lane: Lane = "short" if len(text) <= SHORT_CHARACTERS else "speech"
    with worker.place_in_queue():
        piece = await worker.run(lambda: next(pieces, None), lane)
    while piece is not None:
        yield piece
        piece = await worker.run(lambda: next(pieces, None), lane)
