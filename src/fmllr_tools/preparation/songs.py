"""The times of the syllables of songs that have lyrics and no score."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from pathlib import Path

from fmllr_tools import voices
from fmllr_tools.adaptation.bases import base_for
from fmllr_tools.adaptation.em import roughly_adapted
from fmllr_tools.alignment.aligner import align, timed_script
from fmllr_tools.corpus.data import Data, Utterance
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.script import Script
from fmllr_tools.jobs import batches, map_in_batches
from fmllr_tools.model.bandwidth import in_common_band
from fmllr_tools.model.voice import Model

PASSES = 5  # of adaptation; more than speech needs, since the base may never have sung
LEARNING_SECONDS = 300.0  # of song to adapt on; bounds the time for a large corpus
ANY_PITCH = 0.25  # a variance of log F0 so wide (a deviation of 9 semitones) that any tune fits
BATCH = 4  # songs in one task of a worker; few, since songs are long


def timed_lyrics(base: Path | None, songs: Data) -> Iterator[Script | str]:
    """Yield each song's script with phone times, or a message on why it has none.

    The base is first adapted to this singer. By default it is the language's bundled singer, if
    there is one.
    """
    if base is None and songs.front_end.language in voices.SINGERS:
        base = voices.builtin(voices.SINGERS[songs.front_end.language or ""])
    voice, songs = in_common_band(_without_notes(base_for(songs.front_end, base)), songs)
    voice = roughly_adapted(voice, songs, PASSES, LEARNING_SECONDS)
    return map_in_batches(partial(_timed, voice), batches(songs.utterances, BATCH), "Finding notes")


def _without_notes(voice: Model) -> Model:
    """Return the voice without controls, and with a pitch model that accepts any tune."""
    voice = voice.with_streams({name: stream.plain() for name, stream in voice.streams.items()})
    pitch = voice.pitch_as(False)
    variances = pitch.variances.copy()
    variances[:, 0] = ANY_PITCH
    return voice.with_streams({"lf0": replace(pitch, variances=variances)})


def _timed(voice: Model, song: Utterance) -> Script | str:
    try:
        return timed_script(align(voice, song))
    except FmllrError as error:
        return str(error).removeprefix(f"{song.id}: ")
