"""Any text is said: what people write in chats, notifications and documents."""

import json
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents import parse_text
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.documents import DocumentReader, NothingToSay
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.frontend.text.sentences import finished_sentences

ROWS = (Path(__file__).parents[2] / "fixtures/texts/texts.tsv").read_text(encoding="utf-8")
CASES = [row.replace("\\n", "\n").split("\t") for row in ROWS.splitlines() if "[English" not in row]
CASES += [
    ("en", "&c. π", "et cetera pi"),
    ("en", "CHAPTER I. The book I read", "chapter one. The book I read"),
    ("pl", "5 mg, 2 km, 1 kg", "pięć miligramów, dwa kilometry, jeden kilogram"),
    ("fr", "Le 01/03/2026, 1 h", "le premier mars 2026, une heure"),
    ("es", "21 °C, 1 €", "veintiún grados Celsius, un euro"),
    ("de", "1 h, -3 °C", "eine Stunde, minus drei Grad Celsius"),
    ("de", "Fr., der 3. Okt. 1990", "Freitag, der dritte Oktober neunzehnhundertneunzig"),
    ("de", "am 24.12. um 1 Uhr", "am vierundzwanzigsten Dezember um ein Uhr"),
    ("de", "01.05.24, 14.30 Uhr", "erster Mai zweitausendvierundzwanzig, vierzehn Uhr dreißig"),
    ("de", "20–25 °C für 1 Minute", "zwanzig bis fünfundzwanzig Grad Celsius für eine Minute"),
    ("de", "1 Mio. € und 3,5 Mrd. $", "eine Million Euro und 3,5 Milliarden Dollar"),
    ("fr", "le 1er mai, la 1re, le 2e", "le premier mai, la première, le deuxième"),
    ("fr", "lun. 1 janv. 9h30-12h00", "lundi premier janvier neuf heures trente à douze heures"),
    ("fr", "2 M€ en 21 minutes", "deux millions d'euros en vingt et une minutes"),
    ("es", "1.000.000 €, 1º, 2.ª", "un millón de euros, primero, segunda"),
    ("pl", "3 sty 2024", "trzeciego stycznia dwa tysiące dwudziestego czwartego roku"),
    ("zh", "¥200，2kg，第2，5-10kg", "二百元，两千克，第二，五到十千克"),
    ("ja", "1，2，3.5kg", "一、二、三点五キログラム"),
    ("zh", "1,000元 5km", "一千元 五公里"),
    ("ja", "¥300 5km", "三百円 五キロメートル"),
    ("en", '<speak><sub alias="World Wide Web">WWW</sub></speak>', "World Wide Web"),
    ("en", '<speak><say-as interpret-as="ordinal">3</say-as></speak>', "third"),
    ("en", '<speak><say-as interpret-as="digits">120</say-as></speak>', "one two zero"),
    ("en", '<speak><phoneme ph="ˈtʃɜːtʃ">x</phoneme></speak>', "church"),
]


def sentences(text, language="en", stated=True):
    front_end = FrontEnd.create(language)
    diction = Diction(front_end, front_end, front_end.inventory())
    reader = DocumentReader(lambda _: diction, language if stated else None)
    chapters = reader.chapters(parse_text(text, "the text"))
    reader.warn()
    return [sentence for chapter in chapters for sentence in chapter]


def phones(text, language="en"):
    scripts = (sentence.script() for sentence in sentences(text, language))
    return [phone.name for script in scripts for phone in script.phones if not phone.is_pause]


@pytest.mark.parametrize(("language", "written", "said"), CASES)
def test_a_text_is_said_as_its_words_spelt_out(language, written, said):
    assert phones(written, language) == phones(said, language) != []


@pytest.mark.parametrize("text", ["Version 1.10.22", "Kapitel 3.4. Los"])
def test_a_version_or_a_section_is_no_date(text):
    said = {word.text for sentence in sentences(text, "de") for word in sentence.words}
    assert not said & {"oktober", "april"}


def test_headings_and_items_get_their_pauses():
    found = sentences("# Supper\nWe eat. At six.\n\n- bread\n- cheese\n\nCome.")
    assert [s.after for s in found] == [
        "heading",
        "sentence",
        "paragraph",
        "item",
        "paragraph",
        None,
    ]


def test_one_warning_lists_all_that_is_skipped(caplog):
    assert phones("Well 🎉 done → now.\n\nAgain 🎉 👨‍👩‍👧") == phones("Well done now. Again")
    (warning,) = caplog.messages
    assert warning.endswith("🎉, →, 👨‍👩‍👧")


def test_a_word_in_another_script_is_read_in_its_language_with_the_voices_phones():
    (sentence,) = sentences("Hello 你好 and Москва.")
    assert [word.diction.words.language for word in sentence.words] == ["en", "zh", "en", "ru"]
    assert set(phones("Hello 你好 and Москва.")) <= set(FrontEnd.create("en").inventory())
    (sentence,) = sentences("你好 Москва Ελλάδα")
    assert [word.diction.words.language for word in sentence.words] == ["zh", "ru", "el"]
    (sentence,) = sentences("我每天都用ChatGPT写邮件。", "zh")
    assert [w.text for w in sentence.words if w.diction.is_foreign] == ["chat", "g.p.t."]


def test_a_transcript_for_training_stays_strict():
    with pytest.raises(FmllrError, match="🎉"):
        text_script("Well done 🎉", FrontEnd.create("en"))


@pytest.mark.parametrize("text", ["Tak.", "w", "No to co?"])
def test_little_text_is_no_evidence_against_the_voices_language(text):
    assert {word.diction.words.language for word in sentences(text, "pl", False)[0].words} == {"pl"}


@pytest.mark.parametrize(
    ("language", "text", "wanted"),
    [
        ("pt-BR", "leite", "t͡ʃ"),
        ("es-MX", "cinco", "s"),
        ("yue", "你好", "h"),
        ("zh-yue", "你好", "h"),
    ],
)
def test_a_regional_variety_has_its_own_sounds(language, text, wanted):
    assert wanted in phones(text, language)


def test_tones_are_no_vowels_and_follow_their_neighbours(fmllr):
    assert phones("má", "vi") == ["m", "aː"]
    words = json.loads(
        fmllr("phones", "--language=zh", "--json", "--text=一天，一样，不去，銀行，音樂").stdout
    )
    assert [word["tones"][0] for word in words if word["word"] in ("一", "不")] == [4, 2, 2]
    assert phones("銀行，音樂", "zh") == phones("银行，音乐", "zh")


@pytest.mark.parametrize(
    "entry", ["/ʃəˈvɔːn/", "ʃəˈvɔn", "shuh-VAWN", "= sha VAWN", "SH AH0 V AO1 N"]
)
def test_a_lexicon_takes_phones_ipa_and_respellings(entry, tmp_path):
    (path := tmp_path / "names.txt").write_text(f"Siobhan {entry}\n", encoding="utf-8")
    first, second = FrontEnd.create("en", path).pronounce("Siobhan")
    assert (first.phones[0], first.stress) == ("sh", 0)
    assert (second.phones, second.stress) == (("v", "ao", "n"), 1)


@pytest.mark.parametrize(
    ("entry", "meant"),
    [
        ("SEER-shuh", "s iy/1 r sh ax/0"),
        ("ZHAHK", "zh aa/1 k"),
        ("WUUS-tur", "w uh/1 s t er/0"),
        ("NOHT-book", "n ow/1 t b uh/0 k"),
        ("= though we sheath", "dh ow/1 w iy/1 sh iy/1 th"),
    ],
)
def test_a_respelling_is_read_as_dictionaries_mean_it(entry, meant, tmp_path):
    (path := tmp_path / "names.txt").write_text(f"name {entry}\n", encoding="utf-8")
    assert FrontEnd.create("en", path).lexicon == {"name": meant}


@pytest.mark.parametrize(
    ("text", "finished"),
    [
        ("Ask Dr. Lee", ""),
        ("It is 3.", ""),
        ("Done. The", "Done. "),
        ("Done. **Ne", "Done. "),
        ("Steps:\n1. Fi", "Steps:\n"),
    ],
)
def test_a_text_that_is_still_coming_is_cut_only_between_sentences(text, finished):
    assert finished_sentences(text, FrontEnd.create("en")) == finished


PARTS = st.sampled_from(
    [*"aZ19 .,-*_#<>&[]()\n😊→€°%/:'\"ßżя你あ", "km", "2026", " the ", "http://a.b"]
)


@pytest.mark.parametrize("language", ["en", "de", "pl", "fr", "es", "ja", "zh"])
@settings(max_examples=60, derandomize=True, deadline=None)
@example(text="\u0300")
@given(text=st.lists(PARTS | st.characters(), max_size=14).map("".join))
def test_no_text_is_refused_and_every_phone_has_its_written_word(language, text):
    try:
        found = sentences(text, language)
    except NothingToSay:
        found = []
    for sentence in found:
        numbers = [phone.word for phone in sentence.script().phones if not phone.is_pause]
        assert numbers == sorted(numbers)
        assert set(numbers) == set(range(len(sentence.written)))
