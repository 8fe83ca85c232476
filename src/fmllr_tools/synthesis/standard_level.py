"""Finding the fixed gain at which a voice speaks as loudly as every other."""

import math
from dataclasses import replace
from itertools import cycle

import numpy as np

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.contexts.prosody import Context, SpokenWord, phrase_phones
from fmllr_tools.frontend.phonology.syllables import Syllable
from fmllr_tools.frontend.script import PAUSE, Phone, Script
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.model.storage import LARGEST_GAIN_DB
from fmllr_tools.model.voice import Model
from fmllr_tools.progress import quietly
from fmllr_tools.synthesis.generation import generated, sounded
from fmllr_tools.synthesis.mastering.meter import integrated_loudness
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.pipeline import Material, choose_pipeline
from fmllr_tools.synthesis.request import Request
from fmllr_tools.synthesis.sources import diction_of

# EBU R 128's level. It leaves room for the peaks of speech, and for singing fortissimo.
STANDARD_LUFS = -23.0
# Each takes about seven seconds, and is as loud as ordinary prose of its language.
SENTENCES = {
    "en": "On a warm day in March, my father and I drove out of town to look at the old harbour "
    "and watch the boats come in.",
    "ja": "おとうさんは まいあさ はやく おきて、"
    "こうえんを さんぽしてから かいしゃに いくそうです。",
}
PHRASES, WORDS_A_PHRASE = 8, 4  # of nonsense: about ten seconds, in which every vowel comes up
PARTS = 6  # the passage is measured in so many, to find a blast
BLAST_DB = 8.0  # above the median part; speech itself varies by less


def at_standard_level(voice: Model) -> Model:
    """Give the voice the gain at which it speaks at STANDARD_LUFS with its controls at default.

    A character that was fixed in it keeps its effect on the level.
    """
    plain = replace(voice, gain_db=0.0, portable=())
    pipeline, request = choose_pipeline(plain, Material.TEXT, Synthesis()), Request(plain)
    with quietly():
        features = generated(pipeline, _sentence(voice) or _nonsense(voice), request).features
    samples = np.concatenate(list(sounded(pipeline, features, request)))
    # A sequence of phones that the voice never heard may come out as a blast, which is left out.
    parts = np.array_split(samples.astype(float), PARTS)
    powers = np.array([np.mean(part**2) for part in parts])
    usual = [parts[k] for k in np.flatnonzero(powers <= np.median(powers) * 10 ** (BLAST_DB / 10))]
    # Measured at full scale, so that a very quiet voice does not fall under the meter's gate.
    peak = max(*(float(np.abs(part).max()) for part in usual), 1e-10)
    loudness = integrated_loudness([part / peak for part in usual], voice.analysis.sample_rate)
    if loudness is None:
        return replace(voice, gain_db=0.0)
    gain_db = STANDARD_LUFS - loudness - 20 * math.log10(peak)
    return replace(voice, gain_db=round(min(max(gain_db, -LARGEST_GAIN_DB), LARGEST_GAIN_DB), 2))


def _sentence(voice: Model) -> Script | None:
    """Pronounce the sentence of the voice's language, if there is one and it knows the phones."""
    diction = diction_of(voice, Synthesis())
    text = SENTENCES.get(diction.words.language or "")
    if text is None or voice.tying.needs_given_labels:
        return None
    try:
        script = text_script(text, diction)
    except FmllrError:
        return None
    return (
        script if {phone.name for phone in script.phones} <= {PAUSE, *voice.known_phones} else None
    )


def _nonsense(voice: Model) -> Script:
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
    if voice.tying.needs_given_labels:  # such trees get the neighbours alone
        names = ["x", "x", *(phone.name for phone in phones), "x", "x"]
        phones = [
            replace(phone, label="{}^{}-{}+{}={}@".format(*names[k : k + 5]))
            for k, phone in enumerate(phones)
        ]
    return Script(tuple(phones))
