import pytest

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import phones_script, text_script
from fmllr_tools.frontend.text.sentences import split_sentences
from tests.frontend.spoken import EN, JA, PL, said


def of_vowels(text, key, front_end=EN):
    return [
        phone.context[key]
        for phone in text_script(text, front_end).phones
        if front_end.is_vowel(phone.name)
    ]


def test_pauses_are_likely_at_marks_and_possible_between_words():
    pauses = [
        (p.context["pause"], p.presence)
        for p in text_script("Yes, I see. Go", EN).phones
        if p.is_pause
    ]
    causes = ["start", "comma", "none", "period", "end"]
    assert pauses == [(cause, "possible" if cause == "none" else "likely") for cause in causes]


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("stress", [0, 0, 1, 0, 1, 0]),
        ("syllable_in_word", [0, 0, 1, 2, 0, 1]),
        ("syllables_to_word_end", [0, 2, 1, 0, 1, 0]),
        ("syllables_to_phrase_end", [3, 2, 1, 0, 1, 0]),
        ("word_in_phrase", [0, 1, 1, 1, 0, 0]),
        ("word_class", ["det", *["content"] * 5]),
        ("last_phrase", [0, 0, 0, 0, 1, 1]),
        ("punctuation", [*["comma"] * 4, "question", "question"]),
    ],
)
def test_contexts(key, values):
    assert of_vowels("A banana, Peter?", key) == values


def test_a_wh_question_ends_like_a_statement():
    assert of_vowels("Who came?", "punctuation") == ["period", "period"]


def test_a_lone_consonant_joins_the_next_word():
    assert [phone.name for phone in text_script("w oku", PL).phones] == [
        "pau",
        "v",
        "ɔ",
        "k",
        "u",
        "pau",
    ]


@pytest.mark.parametrize(
    ("front_end", "text", "message"),
    [
        (EN, "Say мир 😀 to мир", "2 words: 'мир', '😀'"),
        (JA, "今日は 晴れ", "2 words: '今日は', '晴れ'"),
        (FrontEnd(None, {"a": "a"}), "a b", "'b': it is not in the lexicon"),
        (FrontEnd(), "hello", "--language"),
        (EN, " ... ", "no words"),
    ],
)
def test_what_cannot_be_said_is_listed(no_extras, front_end, text, message):
    with pytest.raises(FmllrError, match=message):
        text_script(text, front_end)


@pytest.mark.parametrize("read", [text_script, split_sentences])
def test_too_long_a_text_is_refused(read):
    with pytest.raises(FmllrError, match="Split it"):
        read("a" * (limits.TEXT_CHARACTERS + 1), EN)


def test_phones_keep_their_pauses_and_may_be_cmudicts():
    phones = phones_script(["sil", "DH", "AH0", "sp", "pau", "K", "AE1", "T"], EN).phones
    assert [phone.name for phone in phones] == ["pau", "dh", "ax", "pau", "k", "ae", "t", "pau"]
    assert [phone.presence for phone in phones if phone.is_pause] == [
        "certain",
        "certain",
        "likely",
    ]
    assert phones[5].context["stress"] == 1


@pytest.mark.parametrize(
    ("front_end", "sentences", "between"),
    [
        (EN, ["Dr. Lee paid $3.50.", '"Why?" he asked.', "“No!”", "It was 5 p.m.", "The end"], " "),
        (EN, ["A title", "Its text"], "\r\n \r\n"),
        (JA, ["はい。", "「いいえ」。"], ""),
        (PL, ["Tak, np. Jan.", "Nie."], "\n"),
    ],
)
def test_sentences(front_end, sentences, between):
    assert split_sentences(between.join(sentences), front_end) == sentences


def test_a_long_sentence_is_cut_at_its_commas():
    text = " ".join(["red fish swim past blue fish,"] * 60)
    pieces = split_sentences(text, EN)
    assert all(len(piece) <= limits.SENTENCE_CHARACTERS and piece.endswith(",") for piece in pieces)
    assert " ".join(said(piece, EN) for piece in pieces) == said(text, EN)


@pytest.mark.parametrize(
    "text", ["<b>Hello</b>", 'One <break time="1s"/> two', "Tom &amp; Jerry", "It&#39;s"]
)
def test_markup_is_not_read_aloud(text):
    with pytest.raises(FmllrError, match="it is markup"):
        text_script(text, EN)
