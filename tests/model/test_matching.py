import re

from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools.formats.questions import Question
from fmllr_tools.model.matching import answer


@given(
    st.lists(
        st.lists(st.text("ab[$|^*?", min_size=1, max_size=5), min_size=1, max_size=3),
        min_size=1,
        max_size=4,
    ),
    st.lists(st.text("ab[$|^]é", min_size=1, max_size=7), min_size=1, max_size=6),
)
def test_only_star_and_question_mark_are_special(groups, labels):
    def matches(pattern, label):
        return re.fullmatch(
            "".join({"*": ".*", "?": "."}.get(c, re.escape(c)) for c in pattern), label
        )

    questions = tuple(
        Question(str(number), tuple(patterns)) for number, patterns in enumerate(groups)
    )
    expected = [
        [any(matches(pattern, label) for pattern in patterns) for patterns in groups]
        for label in labels
    ]
    assert answer(questions, labels).tolist() == expected
