"""Voices of one base are mixed and mapped again, whatever languages they have learnt since."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.adaptation.cross_language import map_phones
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.model.mixing import mix
from fmllr_tools.model.own_states import with_own_states
from fmllr_tools.model.shared_states import without_own_states
from fmllr_tools.model.storage import pack_model, unpack_model

FIXTURES = Path(__file__).parents[1] / "fixtures"
TEXTS = {"en": "They bet the bat was bait.", "pl": "Szybki miś siedzi w lesie.", "es": "Mi casa."}


@pytest.fixture(scope="module")
def english():
    return api.read_model(Path("builtin:en"))


def speaker(base, language, shift, own=None):
    """The base in a language, with all spectra moved by `shift` and each own phone's by more."""
    voice = base if language == base.front_end.language else map_phones(base, FrontEnd(language))
    moves = np.full(base.shapes["mgc"][0], shift)
    if own:
        voice, groups = with_own_states(voice, list(own))
        moves = shift + np.where(groups["mgc"] < 0, 0, np.tile([*own.values()], 5)[groups["mgc"]])
    spectrum = voice.streams["mgc"]
    means = spectrum.means.copy()
    means[:, 0, 1] += moves
    return voice.with_streams({"mgc": replace(spectrum, means=means)})


def said(voice):
    """The phones of a sentence, and each stream's means and variances along them."""
    phones = text_script(TEXTS[voice.front_end.language], voice.front_end).phones
    leaves = voice.tying.leaves(phones, "")
    return [phone.name for phone in phones], {
        name: np.stack([stream.typical_means()[leaves[name]], stream.variances[leaves[name]]])
        for name, stream in voice.streams.items()
    }


def assert_moved(voice, plain, shift, own=None):
    """The voice must be `plain` but for these shifts of the first mel-cepstrum."""
    (names, found), (_, expected) = said(voice), said(plain)
    assert set(own or ()) <= set(names)
    expected["mgc"][0, :, :, 1] += [[shift + (own or {}).get(name, 0)] for name in names]
    for name in expected:
        np.testing.assert_allclose(found[name], expected[name], rtol=1e-4, atol=1e-4)


def test_a_mix_speaks_the_first_voices_language_and_keeps_its_sounds(english):
    own = {"ɨ": 0.3, "ɕ": -0.2}
    pair = {"en": (speaker(english, "en", 1.0), 3), "pl": (speaker(english, "pl", 2.0, own), 1)}
    assert_moved(mix(pair), english, 1.25)
    polish = mix(dict(reversed(pair.items())))
    assert_moved(unpack_model(*pack_model(polish)), speaker(english, "pl", 0.0), 1.25, own)


def test_a_phone_that_both_voices_have_learnt_is_mixed_from_both(english):
    polish = speaker(english, "pl", 1.0, {"ɨ": 0.3, "i": 0.4})
    spanish = speaker(english, "es", 2.0, {"i": 0.8, "a": -0.5})
    mixed = mix({"pl": (polish, 1), "es": (spanish, 1)})
    assert_moved(mixed, speaker(english, "pl", 0.0), 1.5, {"ɨ": 0.3, "i": 0.6})


def test_a_voice_without_weight_changes_nothing(english):
    polish = speaker(english, "pl", 1.0, {"ɨ": 0.3})
    mixed = mix({"pl": (polish, 1), "es": (speaker(english, "es", 2.0, {"a": 0.5}), 0)})
    assert_moved(mixed, polish, 0.0)
    shares = [voice.speaker.voiced_spread.state_shares for voice in (mixed, polish)]
    np.testing.assert_allclose(*shares)


def test_visits_follow_the_states(english):
    mixed = mix({"en": (english, 0), "pl": (speaker(english, "pl", 0.0, {"ɨ": 0, "a": 0}), 1)})
    for name in ("voiced_spread", "pitch_spread"):
        shares = [getattr(voice.speaker, name).state_shares for voice in (mixed, english)]
        np.testing.assert_allclose(*shares, rtol=1e-5)


def test_copies_are_traced_after_their_phone_map_is_gone(english):
    """Earlier releases kept the copies on mapping a voice again, and could copy the copies."""
    polish = speaker(english, "pl", 1.0, {"ɨ": 0.3})
    names = {name: name for name in english.front_end.inventory()}
    back = replace(
        polish, front_end=english.front_end, tying=replace(polish.tying, phone_map=names)
    )
    twice = with_own_states(back, ["eh"])[0]
    assert_moved(mix({"base": (english, 1), "twice": (twice, 1)}), english, 0.5)
    assert_moved(mix({"twice": (twice, 1), "base": (english, 1)}), english, 0.5)


def test_a_released_voice_of_another_language_mixes_with_its_base(fmllr, tmp_path):
    base, german = FIXTURES / "version-1" / "base.model", FIXTURES / "version-3" / "de.model"
    fmllr("mix", german, base, "-o", tmp_path / "a.model")
    mixed, voice = api.read_model(tmp_path / "a.model"), api.read_model(german)
    assert mixed.front_end == voice.front_end
    assert mixed.tying.fingerprint() == voice.tying.fingerprint()


def test_removing_the_copies_gives_back_the_base(english):
    plain = without_own_states(speaker(english, "pl", 1.0, {"ɨ": 0.3, "a": 0.5}))
    assert unpack_model(*pack_model(plain)).shapes == english.shapes
    assert_moved(plain, speaker(english, "pl", 0.0), 1.0)


def test_a_voice_that_returns_to_its_bases_language_has_all_its_phones_again(english):
    back = map_phones(speaker(english, "pl", 1.0, {"ɛ": 0.3}), english.front_end)
    assert not back.tying.phone_map
    assert_moved(back, english, 1.0)


def test_a_third_language_is_mapped_straight_to_the_base(english):
    third = map_phones(speaker(english, "pl", 1.0, {"a": 0.3}), FrontEnd("es"))
    direct = speaker(english, "es", 0.0)
    assert third.tying.phone_map == direct.tying.phone_map
    assert not third.tying.own_phones  # so that adapting gives the new phones theirs
    assert_moved(third, direct, 1.0)
