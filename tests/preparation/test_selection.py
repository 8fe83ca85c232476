import logging

import pytest

from fmllr_tools import api
from fmllr_tools.checking.findings import Review
from fmllr_tools.checking.verdicts import Finding, Harm
from fmllr_tools.errors import FmllrError
from fmllr_tools.preparation.left_out import LeftOut
from fmllr_tools.preparation.selection import check_enough, without_harmful_takes


@pytest.fixture
def data(toy):
    data = api.read_data(toy / "data")
    return data.only(data.utterances[:6])


def chosen(data, kinds, keep_all=False, is_mismatched=False):
    pairs = zip(kinds, data.utterances, strict=False)
    review, left_out = Review([kind(u.id, "text", "why") for kind, u in pairs], is_mismatched), []
    kept, doubts = without_harmful_takes(data, review, keep_all, left_out)
    assert len(kept.utterances) + len(left_out) == len(data.utterances)
    return [item.source for item in left_out], [finding.id for finding in doubts]


def test_only_harm_is_left_out_and_doubt_is_warned_of(data, caplog):
    first, second = (u.id for u in data.utterances[:2])
    with caplog.at_level(logging.WARNING):
        assert chosen(data, [Harm, Finding]) == ([first], [second])
    assert f"1 of 6 takes, which are kept ({second})" in caplog.text
    assert chosen(data, [Harm, Finding], keep_all=True) == ([], [first, second])


def test_the_check_is_suspected_if_most_takes_would_go(data, caplog):
    with caplog.at_level(logging.WARNING):
        assert chosen(data, [Harm] * 4)[0] == []
    assert "doubts 4 of 6 takes" in caplog.text


def test_texts_that_are_no_better_than_chance_need_keep_all(data):
    with pytest.raises(FmllrError, match="--keep-all"):
        chosen(data, [], is_mismatched=True)
    assert chosen(data, [], keep_all=True, is_mismatched=True) == ([], [])


def test_no_voice_is_made_of_scraps():
    lost = [LeftOut("a", "nothing was heard.")] * 3
    check_enough(3, lost)
    with pytest.raises(FmllrError, match=r"only 2 of 5 .* nothing was heard.*--skip-bad"):
        check_enough(2, lost)


def test_a_harm_is_still_three_fields():
    assert tuple(harm := Harm("a", "text", "why")) == ("a", "text", "why")
    assert harm.is_harmful and not Finding(*harm).is_harmful
