"""Finding the fixed gain at which a voice speaks as loudly as every other."""

import math
import statistics
from dataclasses import replace
from itertools import cycle

import numpy as np

from fmllr_tools.frontend.contexts.prosody import Context, SpokenWord, phrase_phones
from fmllr_tools.frontend.phonology.syllables import Syllable
from fmllr_tools.frontend.script import PAUSE, Phone, Script
from fmllr_tools.model.storage import LARGEST_GAIN_DB
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly
from fmllr_tools.synthesis.generation import generated, sounded
from fmllr_tools.synthesis.mastering.meter import integrated_loudness
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline, default_stages
from fmllr_tools.synthesis.request import Request

# EBU R 128's level. It leaves room for the peaks of speech, and for singing fortissimo.
STANDARD_LUFS = -23.0
PHRASES, WORDS_A_PHRASE = 9, 4  # about twelve seconds, in which every vowel comes up
# The refiner is left out of the measurement, since it would take most of the time.
_MEASURED = Synthesis(skip=("refiner", "standard-level"))
REFINER_DB = 2.4  # what its detail adds to the loudness of any voice, give or take 0.5 dB


def at_standard_level(voice: Model) -> Model:
    """Give the voice the gain at which it speaks at STANDARD_LUFS with its controls at default.

    The level is measured on a passage of nonsense words, which a voice of any language can say.
    """
    pipeline, request = choose_pipeline(voice, Material.TEXT, _MEASURED), Request(voice)
    with quietly():
        features = generated(pipeline, _passage(voice), request).features
    samples = np.concatenate(list(sounded(pipeline, features, request)))
    # Measured at full scale, so that a very quiet voice does not fall under the meter's gate.
    peak = max(float(np.abs(samples).max()), 1e-10)
    parts = np.array_split(samples / peak, PHRASES)
    levels = [integrated_loudness([part], voice.analysis.sample_rate) for part in parts]
    if not (heard := [level for level in levels if level is not None]):
        return replace(voice, gain_db=0.0)
    # The median, since a sequence of phones that the voice never heard may come out as a blast.
    loudness = statistics.median(heard) + 20 * math.log10(peak)
    if "refiner" in default_stages(voice):
        loudness += REFINER_DB
    gain_db = STANDARD_LUFS - loudness
    return replace(voice, gain_db=round(min(max(gain_db, -LARGEST_GAIN_DB), LARGEST_GAIN_DB), 2))


def _passage(voice: Model) -> Script:
    """Make phrases of words like "bada", from the voice's consonants and vowels in turn."""
    front_end = voice.with_language().front_end
    known = [name for name in voice.known_phones if name != PAUSE] or [PAUSE]
    vowels = [
        name
        for name in known
        if front_end.is_vowel(name) and "voiceless" not in front_end.phone_features(name)
    ]
    consonants = [name for name in known if not front_end.is_vowel(name)]
    weak = [name for name in vowels if front_end.phone_features(name) & {"reduced", "lax"}]
    onsets, strong_nuclei = cycle(consonants or known), cycle(vowels or known)
    weak_nuclei = cycle(weak or vowels or known)

    def word() -> SpokenWord:
        stressed = Syllable((next(onsets), next(strong_nuclei)), 1, 1)
        return SpokenWord((stressed, Syllable((next(onsets), next(weak_nuclei)), 1, 0)), "content")

    phones = [Phone(PAUSE, {"pause": "start"})]
    for number in range(PHRASES):
        # Each sentence has two phrases.
        end = "period" if number % 2 else "comma"
        place: Context = {"first_phrase": 1 - number % 2, "last_phrase": number % 2}
        words = [word() for _ in range(WORDS_A_PHRASE)]
        said = phrase_phones(
            words, place | {"punctuation": end}, stressed=front_end.rules.has_stress
        )
        phones += [*(phone for each in said for phone in each), Phone(PAUSE, {"pause": end})]
    if voice.tying.reads_labels and not voice.tying.layout:  # such trees get the neighbours alone
        names = ["x", "x", *(phone.name for phone in phones), "x", "x"]
        phones = [
            replace(phone, label="{}^{}-{}+{}={}@".format(*names[k : k + 5]))
            for k, phone in enumerate(phones)
        ]
    return Script(tuple(phones))
