from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api, voices
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.model import pauses
from fmllr_tools.model.speaker import LeastSquares, SpeakerStatistics
from fmllr_tools.model.word_gaps import CLASSES, MARKS, words_of

TEXT = "When the rain had stopped, we walked to the harbour, and the boats came in."


def words(text=TEXT):
    return words_of(text_script(text, FrontEnd.create("en")))


def test_the_words_have_their_marks_classes_syllables_and_pauses():
    script = text_script("Well, the harbour: empty.", FrontEnd.create("en"))
    script = script.keeping(k for k, p in enumerate(script.phones) if p.presence != "possible")
    lengths = [30 if phone.is_pause else 10 for phone in script.phones]
    found = words_of(script, np.r_[0, np.cumsum(lengths)])
    assert [MARKS[k] for k in found["mark"]] == ["comma", "none", "stronger", "end"]
    assert [CLASSES[k] for k in found["word_class"]] == ["content", "det", "content", "content"]
    assert found["syllables"].tolist() == [1, 1, 2, 2]
    assert found["pause"].tolist() == [3, 0, 3, 3]


def test_the_weights_are_least_squares_with_the_prior_as_further_rows():
    random = np.random.default_rng(0)
    terms, values, root, mean = (random.normal(size=s) for s in ((9, 4), 9, (4, 4), 4))
    sums = LeastSquares.of(terms[:4], values[:4]) + LeastSquares.of(terms[4:], values[4:])
    expected = np.linalg.lstsq(np.r_[terms, root], np.r_[values, root @ mean], rcond=None)[0]
    np.testing.assert_allclose(pauses.Prior(mean, root.T @ root).weights(sums), expected)


def reader(at_commas):
    """The statistics of six sentences, with pauses of this length at the commas alone."""
    heard = words("Late that night, the old man came home, but nobody had waited for him.")
    heard["pause"][heard["mark"] == MARKS.index("comma")] = at_commas
    return sum([pauses.measure_pauses(heard)] * 6, SpeakerStatistics())


@pytest.mark.parametrize(("planted", "count"), [(0, 0), (2, 2), (7, 2)])
def test_a_voice_pauses_as_its_speaker_did(planted, count, tmp_path):
    voice = api.read_model(voices.builtin("en"))
    voice = replace(voice, speaker=voice.speaker.with_streams_of(reader(planted), ["dur"]))
    api.write_model(tmp_path / "voice.model", voice)
    voice = api.read_model(tmp_path / "voice.model")
    labels = api.synthesize(voice, TEXT).labels
    assert sum("-pau+" in label for label in labels) == 2 + count
    if planted:
        at_commas = words()["mark"] == MARKS.index("comma")
        lengths = pauses.pause_lengths(words(), voice.speaker)[at_commas]
        np.testing.assert_allclose(lengths, planted, rtol=0.25)


def test_the_bundled_prior_pauses_longer_and_more_surely_at_stronger_marks():
    nobody = SpeakerStatistics()
    gaps = [words(f"We walked to the harbour{mark} the boats came in.") for mark in ("", ",", ";")]
    for predict in (pauses.pause_chances, pauses.pause_lengths):
        none, comma, semicolon = (predict(some, nobody)[4] for some in gaps)
        assert none < comma < semicolon
