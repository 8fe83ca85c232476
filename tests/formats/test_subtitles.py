import pytest
from hypothesis import given

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.subtitles import Cue, parse_subtitles
from fmllr_tools.formats.text import decode_text
from tests.mutations import mutated

# YouTube's rolling captions, as FFmpeg converts them.
ROLLING = (
    "1\n00:00:00,100 --> 00:00:02,000\n\r\nthe kettle boils\n\n"
    "2\n00:00:02,000 --> 00:00:02,010\nthe kettle boils\r\n \n\n"
    "3\n00:00:02,010 --> 00:00:04,000\nthe kettle boils\r\nso we pour\n\n"
    "4\n00:00:04,000 --> 00:00:04,010\n\r\n \n\n"
    "5\n00:00:06,010 --> 00:00:08,000\n\r\nand drink\n\n"
    "6\n00:00:08,000 --> 00:00:08,010\nand drink\r\n \n\n"
)


def vtt(*bodies):
    cues = (f"00:0{k}.000 --> 00:0{k + 1}.000\n{body}\n" for k, body in enumerate(bodies))
    return "\n".join(["WEBVTT\n", *cues])


def test_rolling_captions_give_each_line_the_time_in_which_it_is_said():
    assert parse_subtitles(decode_text(ROLLING.encode(), "a.srt"), "a.srt") == [
        Cue(0.1, 2, "the kettle boils"),
        Cue(2.01, 4, "so we pour"),
        Cue(6.01, 8, "and drink"),
    ]


@pytest.mark.parametrize(
    ("bodies", "texts"),
    [
        (
            ["one", "one\ntwo", "one\ntwo\nthree", "two\nthree\nfour"],
            ["one", "two", "three", "four"],
        ),
        (["la la", "la la"], ["la la", "la la"]),
        (["\none<00:00.500><c> two</c>"], ["one two"]),
        (["one\n\nNOTE to me\nand you", "42"], ["one", "42"]),
        (["\nNOTE to me", "NOTE well"], ["NOTE well"]),
        (["<ruby>山<rt>やま</rt></ruby>に行く"], ["山に行く"]),
        (["<ruby>漢<rp>(</rp><rt.small>かん</rt><rp>)</rp>字<rt>じ</ruby>です"], ["漢字です"]),
        (["one<br>two &amp; three"], ["one two & three"]),
    ],
)
def test_only_what_is_said_is_kept(bodies, texts):
    assert [cue.text for cue in parse_subtitles(vtt(*bodies), "a.vtt")] == texts


@pytest.mark.parametrize(
    "body",
    [
        "<v Ann>Hello.</v>\n<v Bob Lee>Hi</v>",
        "<v.loud Ann>Hello.<v Bob Lee>Hi",
        "- <v Ann>Hello.</v>\n- <v Bob Lee><i>Hi</i></v>",
    ],
)
def test_the_voices_of_one_cue_are_kept_apart(body):
    expected = [Cue(0, 0.75, "Hello.", "Ann"), Cue(0.75, 1, "Hi", "Bob Lee")]
    assert parse_subtitles(vtt(body), "a.vtt") == expected


def test_a_cues_name_is_no_text():
    text = vtt("So", "raw").replace("00:01.000 -->", "second cue\n00:01.000 -->")
    assert [cue.text for cue in parse_subtitles(text, "a.vtt")] == ["So", "raw"]


@pytest.mark.parametrize("line_end", ["\n", "\n\n"])
def test_a_cues_number_is_no_text_but_a_number_may_be(line_end):
    lines = [
        "1",
        "00:00:00,000 --> 00:00:01,000",
        "42",
        "",
        "2",
        "0:00:01 --> 0:00:02",
        "So",
        "raw",
    ]
    cues = parse_subtitles(line_end.join(lines), "a.srt")
    assert [cue.text for cue in cues] == ["42", "So raw"]


@given(mutated(ROLLING, vtt("<v Ann>So</v><v Bob><ruby>山<rt>やま</rt></ruby>", "raw")))
def test_fuzz_subtitles(text):
    try:
        assert all(cue.text and cue.start <= cue.end for cue in parse_subtitles(text, "a.srt"))
    except FmllrError as error:
        assert "a.srt" in str(error)
