import logging

from fmllr_tools import extras
from fmllr_tools.frontend import front_end


def test_a_missing_extra_is_told_of_once(monkeypatch, caplog):
    monkeypatch.setattr(front_end, "has_extra", lambda _: False)
    extras.advise.cache_clear()
    with caplog.at_level(logging.INFO, "fmllr_tools"):
        assert [front_end.FrontEnd.create("ja").edition for _ in range(2)] == [1, 1]
    assert caplog.text.count("pip install -e '.[ja]'") == 1
