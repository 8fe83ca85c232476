import zipfile

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents import parse_text, read_document
from fmllr_tools.formats.documents.dialogue import with_dialogue
from fmllr_tools.formats.documents.html import parse_html
from tests.books import write_epub


def texts(document):
    return [" ".join(p.text.split()) for p in document.passages() if p.text.strip()]


def manner_of(word, document):
    passage = next(p for p in document.passages() if word in p.text)
    return passage.manner_at(passage.text.index(word))


def test_nested_prosody_multiplies_and_ends_with_its_element():
    document = parse_text(
        '<speak><prosody rate="50%" pitch="+12st">a1 <prosody rate="50%" volume="-6dB">b1</prosody>'
        '</prosody> c1 <set emotion="anger:0.5"><set effort="1">d1</set></set></speak>',
        "it",
    )
    a, b, c, d = (manner_of(f"{letter}1", document) for letter in "abcd")
    assert (a.rate, a.pitch_factor, b.rate, b.gain_db, c.rate) == (0.5, 2, 0.25, -6, 1)
    assert dict(d.settings) == {"emotion": "anger:0.5", "effort": "1"}


def test_what_is_ignored_is_named_once_and_its_words_are_kept():
    ssml = (
        '<speak><amazon:effect name="x">a</amazon:effect><audio src="a"/><audio src="b"/></speak>'
    )
    document = parse_text(ssml, "it")
    assert (texts(document), document.ignored) == (["a"], ("<amazon:effect>", "<audio>"))


@pytest.mark.parametrize(
    ("ssml", "cause"),
    [
        ("<speak>a & b</speak>", "&amp;"),
        ('<speak><break time="soon"/></speak>', "500ms"),
        ('<speak><break time="999s"/></speak>', "from 0 to"),
        ('<speak><set effort="@/etc/passwd">a</set></speak>', "cannot read a curve"),
        ("<speak>" + "<s>" * 500 + "</s>" * 500 + "</speak>", "nest|deep"),
        ('<!DOCTYPE speak [<!ENTITY a "b">]><speak>&a;</speak>', "(?i)entit"),
    ],
)
def test_faulty_ssml_is_refused_with_its_cause(ssml, cause, tmp_path):
    (path := tmp_path / "a.ssml").write_text(ssml)
    with pytest.raises(FmllrError, match=cause):
        read_document(path)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    ("name", "content"),
    [
        (
            "a.md",
            "# Café\r\n\r\nSee *the* [map](http://a.b/c)![x](y.png).[^1]\r\n\r\n- one\r\n- two\r\n",
        ),
        (
            "a.html",
            "<head><title>T</title><style>p{}</style></head><h1>Café</h1><p>See <em>the</em> "
            '<a href="http://a.b/c">map</a><img src="y.png" alt="x">.<sup><a href="#n1">1</a></sup>'
            "<script>f()</script><ul><li>one<li>two</ul>",
        ),
    ],
)
def test_a_page_is_read_as_a_person_would(name, content, encoding, tmp_path):
    (path := tmp_path / name).write_bytes(content.encode(encoding))
    document = read_document(path)
    assert texts(document) == ["Café", "See the map.", "one", "two"]
    assert manner_of("the", document).emphasis > 0 == manner_of("map", document).emphasis


def test_raised_endings_hidden_text_and_boxes_are_not_read_as_they_are_written():
    text = '- [x] 1<sup>st</sup> m<sup>2</sup><span aria-hidden="true">icon</span>'
    assert texts(parse_text(text, "it")) == ["1st m^2"]


def test_inches_open_no_quotation():
    document = with_dialogue(parse_text('A 5" nail bent. "Give me 3" he said.', "it"))
    voices = [manner_of(word, document).voice for word in ("nail", "Give", "said")]
    assert voices == [None, "dialogue", None]


def test_an_epub_gives_its_title_and_chapters_in_order(tmp_path):
    chapters = [("One & only", "<p>First.</p>"), ("Two", "<p>Second.</p>")]
    document = read_document(write_epub(tmp_path / "a.epub", chapters))
    assert (document.title, document.author) == ("The Lighthouse", "A. Keeper")
    assert [chapter.title for chapter in document.chapters] == ["One & only", "Two"]
    assert texts(document) == ["One & only", "First.", "Two", "Second."]


def test_a_damaged_epub_is_refused(tmp_path):
    whole = write_epub(tmp_path / "a.epub", [("One", "<p>First.</p>")]).read_bytes()
    (tmp_path / "cut.epub").write_bytes(whole[: len(whole) // 2])
    with zipfile.ZipFile(tmp_path / "other.epub", "w") as archive:
        archive.writestr("a.txt", "a")
    for name in ("cut.epub", "other.epub"):
        with pytest.raises(FmllrError, match=name):
            read_document(tmp_path / name)


@pytest.mark.parametrize("marks", ['""', "“”", "‘’", "«»", "„“"])
def test_quotations_go_to_the_second_voice_and_apostrophes_do_not(marks):
    text = f"Tom’s dog barked. {marks[0]}Don’t bite,{marks[1]} said he."
    document = with_dialogue(parse_text(text, "it"))
    voices = [manner_of(word, document).voice for word in ("dog", "Don", "bite", "said")]
    assert voices == [None, "dialogue", "dialogue", None]


TAGS = "<p> </p> <em> </em> <h1> <li> <table> <td> <a> <sup> </ <!-- <![ & &# a * # ` | [ ]( \n"


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(TAGS.split(" ")), max_size=20).map("".join))
def test_any_markdown_gives_annotations_that_lie_in_order_inside_their_text(text):
    for passage in parse_text(text, "it", is_markdown=True).passages():
        offsets = [offset for offset, _ in passage.manners]
        assert offsets == sorted(offsets)
        assert all(0 <= offset <= len(passage.text) for offset in offsets)


@pytest.mark.parametrize(
    "style", ["display:none", "display : none", "display:\tnone", "display:\n none"]
)
def test_hidden_text_is_left_out_however_its_style_is_spaced(style):
    page = parse_html(f'<p>Shown.</p><p style="{style}">Hidden.</p>', "a page")
    assert [passage.text for passage in page.passages()] == ["Shown."]
