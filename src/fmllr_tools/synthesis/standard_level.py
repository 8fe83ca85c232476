"""Finding the fixed gain at which a voice speaks as loudly as every other."""

from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from fmllr_tools.frontend.script import PAUSE, Script
from fmllr_tools.frontend.text.scripts import phones_script
from fmllr_tools.model.storage import LARGEST_GAIN_DB
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly
from fmllr_tools.synthesis.generation import generated, sounded
from fmllr_tools.synthesis.mastering.meter import integrated_loudness
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.request import Request

# EBU R 128's level. It leaves room for the peaks of speech, and for singing fortissimo.
STANDARD_LUFS = -23.0
PHRASES, SYLLABLES_A_PHRASE = 4, 9  # about eight seconds of speech
# The refiner takes most of the time of synthesis, and adds about this much to any voice.
REFINER_DB = 0.0
_MEASURED = Synthesis(skip=("refiner", "standard-level"))


def at_standard_level(voice: Model) -> Model:
    """Give the voice the gain at which it speaks at STANDARD_LUFS with its controls at default.

    The voice says a passage of nonsense syllables, which any voice of any language can.
    """
    pipeline, request = choose_pipeline(voice, Material.TEXT, _MEASURED), Request(voice)
    with quietly():
        features = generated(pipeline, _passage(voice), request).features
    samples, rate = (
        np.concatenate([*sounded(pipeline, features, request)]),
        voice.analysis.sample_rate,
    )
    # Scaled first, so that a very quiet voice does not fall under the meter's gate.
    scale = max(float(np.abs(samples).max()), 1e-10)
    loudness = integrated_loudness([samples / scale], rate)
    gain_db = 0.0 if loudness is None else STANDARD_LUFS - loudness - 20 * np.log10(scale)
    return replace(
        voice,
        gain_db=round(float(np.clip(gain_db - REFINER_DB, -LARGEST_GAIN_DB, LARGEST_GAIN_DB)), 1),
    )


def _passage(voice: Model) -> Script:
    """Make phrases that pair the voice's consonants and vowels, each in turn."""
    voice = voice.with_language()
    phones = [name for name in voice.known_phones if name != PAUSE] or [PAUSE]
    vowels = [name for name in phones if voice.front_end.is_vowel(name)] or phones
    consonants = [name for name in phones if name not in vowels] or phones
    syllables, names = zip(cycle(consonants), cycle(vowels)), [PAUSE]
    for _ in range(PHRASES):
        names += [*(name for pair in islice(syllables, SYLLABLES_A_PHRASE) for name in pair), PAUSE]
    return phones_script(names, voice.front_end)
