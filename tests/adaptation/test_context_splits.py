from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api, voices
from fmllr_tools.adaptation import context_splits
from fmllr_tools.adaptation.bases import base_for
from fmllr_tools.formats.questions import Question
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.model.matching import answer
from fmllr_tools.model.own_states import Split, with_own_states
from fmllr_tools.model.shared_states import descent_of, have_one_base, without_own_states

TEXT = "Ala ma kota, a Anna ma psa albo akwarium. Tata gra na pianinie od rana."
OPENS_WORD = Question("phone_in_word==0", ("*/phone_in_word:0/*",))


@pytest.fixture(scope="module")
def polish():
    return base_for(FrontEnd.create("pl"), voices.builtin("multilingual"))


@pytest.mark.parametrize("shift", [0, 1.5])
def test_a_planted_context_is_found_and_chance_is_not(polish, toy, monkeypatch, shift):
    phones, rng = text_script(TEXT, polish.front_end).phones, np.random.default_rng(0)
    labels = polish.tying.labels(phones, "")
    is_planted = answer((OPENS_WORD,), labels)[:, 0] & [phone.name == "a" for phone in phones]

    def examples(*_):
        errors = rng.normal(size=(len(phones), 5, 24))
        errors[is_planted, 1] += shift
        return context_splits._Examples([phone.name for phone in phones], labels, errors)

    monkeypatch.setattr(context_splits, "_examples", examples)
    data = api.read_data(toy / "data")
    splits = context_splits.find_splits(polish, data.only(data.utterances[:8]), ["a", "m", "t"])
    assert list(splits) == [("a", 1)] * bool(shift)
    for split in splits.values():
        said = answer((split.question,), labels)[[phone.name == "a" for phone in phones], 0]
        assert len(set(said == is_planted[[phone.name == "a" for phone in phones]])) == 1


def test_a_split_gives_each_answer_its_copy_and_can_be_traced_back(polish):
    grown, groups = with_own_states(polish, ["a", "m"], {("a", 1): Split(OPENS_WORD, None, None)})
    phones = text_script(TEXT, polish.front_end).phones
    before, after = (voice.tying.leaves(phones, "")["mgc"] for voice in (polish, grown))
    np.testing.assert_array_equal(
        grown.streams["mgc"].means[after], polish.streams["mgc"].means[before]
    )
    pairs = zip(phones, groups["mgc"][after].tolist(), strict=True)
    of_a = {(p.context["phone_in_word"] == 0, *some) for p, some in pairs if p.name == "a"}
    (_, *inside), (_, *opening) = sorted(of_a)
    assert [ours != theirs for ours, theirs in zip(inside, opening, strict=True)] == [0, 1, 0, 0, 0]
    assert have_one_base(grown.tying, polish.tying)
    assert {descent_of(grown.tying, "mgc").owners[k] for k in after[:, 1]} == {None, "a", "m"}
    plain = replace(without_own_states(grown), front_end=polish.front_end)
    np.testing.assert_array_equal(
        plain.streams["mgc"].means[plain.tying.leaves(phones, "")["mgc"]],
        polish.streams["mgc"].means[before],
    )
