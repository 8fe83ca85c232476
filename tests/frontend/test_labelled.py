import pytest
import soundfile
from hypothesis import given

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.labels import parse_labels, read_labels
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import fit_to_audio, labelled_script, with_times
from fmllr_tools.frontend.text.scripts import text_script
from tests.mutations import mutated

MONO = "0 1 pau\n1 2 k\n2 3 a\n3 4 pau\n"
TIMES = [("pau", 0, 1), ("k", 1, 2), ("a", 2, 3), ("pau", 3, 4)]
CONTEXTS = ["x^x-pau+k=a@x/A:0", "x^pau-k+a=pau@1/A:0", "pau^k-a+pau=x@2/A:0", "k^a-pau+x=x@x/A:1"]
FULL = "".join(f"{k} {k + 1} {label}\n" for k, label in enumerate(CONTEXTS))


def by_state(names):
    states = [f"{name}[{state}]" for name in names for state in range(2, 7)]
    return "".join(f"{k / 5} {(k + 1) / 5} {state}\n" for k, state in enumerate(states))


FORMS = {
    "mono": MONO,
    "sil": MONO.replace("pau", "sil"),
    "sp": MONO.replace("pau", "SP"),
    "triphones": "0 1 sil\n1 2 sil-k+a\n2 3 k-a+sil\n3 4 sil\n",
    "word-internal triphones": "0 1 sil\n1 2 k+a\n2 3 k-a\n3 4 sil\n",
    "full-context": FULL,
    "states": by_state(["pau", "k", "a", "pau"]),
    "full-context states": by_state(CONTEXTS),
    "two pauses in a row": MONO.replace("0 1 pau", "0 0.5 sil\n0.5 1 pau"),
    "an empty pause": MONO.replace("2 3 a", "2 2 sp\n2 3 a"),
    "pauses unlabelled": "1 2 k\n2 3 a\n",
    "a small gap": MONO.replace("2 k\n2", "1.99 k\n2.01"),
    "a small overlap": MONO.replace("2 k\n2", "2.01 k\n1.99"),
    "past the audio": MONO.replace("3 4", "3 9"),
    "a pause after the audio": MONO + "4 5 sil\n",
    "short of the audio": MONO.replace("3 4", "3 3.5"),
}
REFUSED = {
    "a large overlap": (MONO.replace("2 3 a", "1.5 3 a"), "label 3, 'a', starts at 1.500"),
    "phones after the audio": (MONO + "5 6 a\n", "after the audio ends"),
    "points, not intervals": ("1.0\t1.0\tk\n2.0\t2.0\ta\n", "take no time"),
    "mono among full-context": (FULL + "4 5 a\n", "label 5, 'a', is a plain phone"),
    "only pauses": ("0 4 sil\n", "no phones other than pauses"),
}


def script(text, language="ja", seconds=4):
    return fit_to_audio(
        labelled_script(parse_labels(text, "f"), FrontEnd(language), "f"), seconds, "f"
    )


def times(script):
    return [(phone.name, round(phone.start, 6), round(phone.end, 6)) for phone in script.phones]


@pytest.mark.parametrize("form", FORMS)
def test_form(form):
    assert times(script(FORMS[form])) == TIMES


@pytest.mark.parametrize(
    "form", ["mono", "triphones", "full-context", "states", "full-context states"]
)
def test_form_without_times(form):
    untimed = script("\n".join(line.split()[2] for line in FORMS[form].splitlines()))
    assert [phone.name for phone in untimed.phones] == [
        "pau",
        "k",
        "a",
        "pau",
    ] and not untimed.is_timed
    assert [phone.label for phone in untimed.phones] == (CONTEXTS if "full" in form else [None] * 4)


@pytest.mark.parametrize("form", REFUSED)
def test_refused_form(form):
    with pytest.raises(FmllrError, match=REFUSED[form][1]):
        script(REFUSED[form][0])


@pytest.mark.parametrize("end", [1, 1.01])
def test_form_of_short_phone(end):
    assert times(script(MONO.replace("2 k\n2", f"{end} k\n{end}")))[1:3] == [
        ("k", 1, end),
        ("a", end, 3),
    ]


def test_a_long_gap_is_a_pause_with_its_neighbours_in_its_label():
    gapped = script(FULL.replace("1 2 ", "1 1.5 "))
    assert times(gapped)[1:4] == [("k", 1, 1.5), ("pau", 1.5, 2), ("a", 2, 3)]
    assert gapped.phones[2].label.startswith("pau^k-pau+a=pau@x")


def test_an_aligners_arpabet_is_read():
    assert [phone.name for phone in script("0 1 sil\n1 2 DH\n2 3 AH0\n", "en").phones] == [
        "pau",
        "dh",
        "ax",
        "pau",
    ]


def test_times_settle_the_pauses_of_a_text():
    text = text_script("か、か か", FrontEnd("ja"))
    timed = with_times(
        text, parse_labels("0 1 k\n1 2 a\n2 3 k\n3 4 a\n4 5 sp\n5 6 k\n6 7 a\n", "f"), "f"
    )
    assert [phone.name for phone in timed.phones] == ["k", "a", "k", "a", "pau", "k", "a"]
    assert {phone.presence for phone in timed.phones} == {"certain"}
    with pytest.raises(
        FmllrError, match=r"phone 2 is 'o' at 2\.00 s, where the transcript has 'a'"
    ):
        with_times(text, parse_labels(MONO.replace(" a", " o"), "f"), "f")


@pytest.mark.parametrize(
    ("labels", "audio", "language"),
    [
        ("PJS_corpus_ver1.1/*/*.lab", "PJS_corpus_ver1.1/{0}/{0}_song.*", "ja"),
        ("pjs-manual-labels/lab/*.lab", "PJS_corpus_ver1.1/{0}/{0}_song.*", "ja"),
        ("arctic_hts/labels/slt/*.lab", "cmu_us_slt_arctic/wav/arctic_{1}.*", "en"),
    ],
)
def test_real_labels_keep_their_phones_and_times(corpora, labels, audio, language):
    checked = 0
    for path in sorted(corpora.glob(labels)):
        for recording in corpora.glob(audio.format(path.stem, path.stem[-5:])):
            lines = [line.split() for line in path.read_text().splitlines()]
            said = [
                (name.split("-")[1].split("+")[0] if "-" in name else name, int(t) / 1e7)
                for t, _, name in lines
            ]
            said = [(name, start) for name, start in said if name not in ("pau", "sil", "br")]
            read = labelled_script(read_labels(path), FrontEnd(language), path.name)
            spoken = [
                p
                for p in fit_to_audio(read, soundfile.info(recording).duration, "").phones
                if not p.is_pause
            ]
            assert [phone.name for phone in spoken] == [name for name, _ in said]
            assert [phone.start for phone in spoken] == pytest.approx(
                [start for _, start in said], abs=0.016
            )
            checked += 1
    assert checked >= 90


@given(mutated(*FORMS.values()))
def test_fuzz_labelled_script(text):
    try:
        phones = script(text).phones
    except FmllrError as error:
        assert str(error).startswith("f")
    else:
        if phones[0].start is not None:
            edges = [phone.start for phone in phones] + [4]
            assert (
                edges[0] == 0
                and edges == sorted(edges)
                and [phone.end for phone in phones] == edges[1:]
            )
