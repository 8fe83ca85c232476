from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.controls.parsing import parse_controls

_WORDS = [
    "log",
    "spline",
    "level",
    "pitch",
    "emotion",
    "number",
    "next_phone",
    "dur",
    "auto",
    "1,2",
    "nan",
    *":*/, ",
]


@given(st.lists(st.lists(st.sampled_from(_WORDS), max_size=7).map("".join), max_size=3))
def test_fuzz_controls(toy, words):
    data = api.read_data(toy / "data").select(["id=song00,song01"])
    try:
        controls = parse_controls(words, data, ["mgc", "dur"])
    except api.FmllrError as error:
        assert "\n" not in str(error)
    else:
        assert len(set(controls["mgc"].columns)) == len(controls["mgc"].columns)
