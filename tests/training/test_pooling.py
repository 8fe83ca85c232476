from dataclasses import replace

import pytest

from fmllr_tools import api
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.tables import write_table
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.training.pooling import pooled


@pytest.fixture(scope="module")
def english(toy, tmp_path_factory):
    folder = tmp_path_factory.mktemp("english")
    rows = [(f"e{k}", toy / f"speech{k:02d}.wav", "She may.", "speech") for k in range(3)]
    write_table(folder / "t.tsv", ("id", "audio", "text", "style"), rows)
    with api.workers(1):
        return api.extract_features(folder / "t.tsv", folder / "data", language="en")


def test_two_languages_give_a_base_that_asks_only_of_classes(fmllr, toy, english, tmp_path):
    words = toy / "data", english.folder, "--where=style=speech", "-o", tmp_path / "m", "-j1"
    fmllr("train-base", *words)
    base = api.read_model(tmp_path / "m")
    assert base.front_end.language == "ipa"
    assert {"ʃ", "eɪ", "m", "a"} <= set(base.tying.phones)
    assert not {"sh", "ey"} & set(base.tying.phones)
    titles = {question.name.partition("-")[2] for question in base.tying.questions}
    assert not titles & (set(base.tying.phones) - {"pau"})
    assert not any("syllable_vowel" in question.name for question in base.tying.questions)
    assert api.synthesize(base, "ˈsama", api.Synthesis(language="ipa")).samples.any()


def test_folders_of_one_language_keep_their_phones(english):
    both = pooled([english, english])
    assert both.front_end == english.front_end
    assert both.utterances == english.utterances * 2


def test_folders_that_cannot_join_are_named(english):
    other = replace(english, analysis=replace(english.analysis, coefficients=30))
    with pytest.raises(FmllrError, match="analysed otherwise"):
        pooled([english, other])
    with pytest.raises(FmllrError, match="sounds of its phones are not known"):
        pooled([english, replace(english, front_end=FrontEnd())])


def test_the_ipa_is_read_with_its_stress_marks():
    ipa = FrontEnd.create("ipa")
    said = [(syllable.phones, syllable.stress) for syllable in ipa.pronounce("həˈloʊ")]
    assert said == [(("h", "ə"), 0), (("l", "oʊ"), 1)]
    assert all(map(IPA.features, ipa.inventory()))
    with pytest.raises(FmllrError, match="not a phone of the IPA"):
        ipa.pronounce("aж")
