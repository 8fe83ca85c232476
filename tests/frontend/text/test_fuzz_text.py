"""Whatever is written, the outcome is a sound result or a one-line error."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.lexicon import check_phone_name
from fmllr_tools.frontend.phone_map import read_phone_map
from fmllr_tools.frontend.text.scripts import guessed_words, phones_script, text_script
from fmllr_tools.frontend.text.sentences import split_sentences

PIECES = """a I the A cat Dr. St. Mr etc. U.S. HTS 's ' ’ - -- . , : ? ( ) " / $ € % & # _
    0 1 12 00 1984
    999999999999 ٣ ² ½ st s m km am p.m. May XIV Chapter w z ż ą zł r. wieku maja o ß İ ı ſ
    か ッ ー ｶ ﾞ ゝ ゃ は へ n 今 。 \u0301 \u200d ˈ ː"""
ENTRIES = (
    "cat word phones k ae1 AH0 a a3 t͡s ˈ . "
    "/ [ ] (2) 0.5 1 sil sp pau , ; \" # -> = か ー N \u0301 - '"
)
LANGUAGES = ["en", "ja", "pl", "de", "es", "hi"]


def texts(pieces):
    piece = st.sampled_from(pieces.split())
    return st.lists(piece | st.sampled_from([" ", " ", " ", "\t", "\n"]), max_size=12).map(
        "".join
    ) | st.text(max_size=8)


def outcome(function, *arguments):
    try:
        return function(*arguments)
    except FmllrError as error:
        assert len(str(error).splitlines()) == 1
        return None


def check(script):
    if script:
        assert (
            script.phones[0].is_pause
            and script.phones[-1].is_pause
            and not script.phones[1].is_pause
        )
        for phone in script.phones:
            check_phone_name(phone.name)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz") / "words"


@pytest.mark.parametrize("language", LANGUAGES)
@given(text=texts(PIECES))
def test_fuzz_text(language, text):
    front_end = FrontEnd(language)
    script = outcome(text_script, text, front_end)
    check(script)
    assert all(word == word.lower() for word in guessed_words(text, front_end))
    assert split_sentences(text, front_end) or not script


@pytest.mark.parametrize("language", LANGUAGES)
@given(text=texts(PIECES))
def test_fuzz_lyric(language, text):
    syllables = outcome(FrontEnd(language).pronounce, text)
    assert syllables is None or (
        syllables and all(0 <= s.nucleus < len(s.phones) for s in syllables)
    )


@given(text=texts(ENTRIES), language=st.sampled_from([*LANGUAGES, None]))
def test_fuzz_phones(text, language):
    check(outcome(phones_script, text.split(), FrontEnd(language)))


@given(
    content=texts(ENTRIES).map(str.encode) | st.binary(max_size=20),
    language=st.sampled_from([*LANGUAGES, None]),
)
def test_fuzz_lexicon(path, content, language):
    for start in (b"", b"cat "):
        path.write_bytes(start + content)
        if front_end := outcome(FrontEnd.create, language, path):
            assert FrontEnd.from_dict(front_end.to_dict()) == front_end
            check(outcome(text_script, " ".join(front_end.lexicon), front_end))


@given(content=texts(ENTRIES).map(str.encode) | st.binary(max_size=20))
def test_fuzz_phone_map(path, content):
    path.write_bytes(content)
    for pair in (outcome(read_phone_map, path) or {}).items():
        for name in pair:
            check_phone_name(name)
