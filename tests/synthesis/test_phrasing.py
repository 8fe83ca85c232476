from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api, voices
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.synthesis.planning.phrasing import with_phrase_breaks
from fmllr_tools.synthesis.request import Request


@pytest.fixture(scope="module")
def english():
    return api.read_model(voices.builtin("en"))


def phrases(text):
    """The phones between the pauses that synthesis makes."""
    request = Request(api.read_model(voices.builtin("en")))
    phones = with_phrase_breaks(text_script(text, FrontEnd.create("en")), request).phones
    names = " ".join(phone.name for phone in phones if phone.presence != "possible")
    return [phrase.split() for phrase in names.split("pau")[1:-1]]


def silences(voice, text):
    """The seconds of each quiet stretch inside the sound, if over 0.35."""
    level = api.synthesize(voice, text).features.mgc[:, 0]
    gaps = np.diff(np.flatnonzero(level > np.percentile(level, 90) - 3)) * 0.005
    return gaps[gaps > 0.35]


def test_a_long_phrase_breaks_before_its_clause_and_a_short_one_not_at_all():
    first = "The children walked across the frozen river every morning"
    whole = phrases(f"{first} because the old wooden bridge had fallen in the autumn.")
    assert [len(whole), whole[0]] == [2, phrases(first)[0]]
    assert len(phrases("The children walked because the bridge had fallen.")) == 1


def test_a_paragraph_pauses_longer_than_a_sentence(english):
    sentence, paragraph = silences(english, "We are all alone. No more rain.\n\nMorning is near.")
    assert 0.4 < sentence < 0.8 < paragraph < 1.4


@pytest.mark.parametrize(
    ("text", "rises"),
    [
        ("Are you going home in the morning?", True),
        ("You are going home in the morning.", False),
        ("Why are you going home in the morning?", False),
    ],
)
def test_only_a_yes_no_question_ends_high(english, text, rises):
    f0 = api.synthesize(english, text).features.f0
    semitones = 12 * np.log2(f0[f0 > 0] / np.median(f0[f0 > 0]))
    assert np.median(semitones[-12:]) > 3 if rises else np.median(semitones[-12:]) < 1


@pytest.mark.parametrize("name", ["woman", "man", "en"])
def test_a_text_ends_soon_after_its_last_word_and_its_pauses_are_silent(name):
    sound = api.synthesize(api.read_model(Path(f"builtin:{name}")), "Hello. The washing is done.")
    (hello, following, *_, last), rate = sound.timings.words, sound.sample_rate
    assert len(sound.samples) / rate - last.end < 0.45
    pause = sound.samples[round((hello.end + 0.12) * rate) : round((following.start - 0.1) * rate)]
    assert 20 * np.log10(pause.std() / sound.samples.std()) < -28
