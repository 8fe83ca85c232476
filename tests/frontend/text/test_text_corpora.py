"""Our phones beside those that came with the public corpora. `pytest -s` prints the figures."""

import csv
import re
from difflib import SequenceMatcher

from fmllr_tools.frontend.text.scripts import phones_script
from tests.frontend.spoken import EN, JA, PL, said


def differing_percent(name, pairs):
    edits = sum(
        max(end - start, other_end - other_start)
        for ours, theirs in pairs
        for kind, start, end, other_start, other_end in SequenceMatcher(
            None, ours, theirs, False
        ).get_opcodes()
        if kind != "equal"
    )
    count = sum(len(theirs) for _, theirs in pairs)
    print(f"\n{name}: {100 * edits / count:.2f}% of {count} phones differ")
    return 100 * edits / count


def merged(pairs, pattern, name):
    return [
        [[re.sub(pattern, name, phone) for phone in phones] for phones in pair] for pair in pairs
    ]


def test_english_agrees_with_festival(corpora):
    prompts = re.findall(
        r'\( (\S+) "(.*)" \)', (corpora / "cmu_us_slt_arctic/etc/txt.done.data").read_text()
    )[:500]
    pairs = []
    for name, text in prompts:
        phones = re.findall(
            r"\^\w+-(\w+)\+\w+=", (corpora / f"arctic_hts/labels/slt/{name}.lab").read_text()
        )
        pairs.append(
            (said(text, EN).split(), [phone for phone in phones if phone not in ("pau", "brth")])
        )
    assert differing_percent("English", pairs) < 4
    assert differing_percent("English, ax as aa, ae or ah", merged(pairs, "a[aeh]", "ax")) < 1.2


def test_japanese_agrees_with_openjtalk(corpora):
    texts, phones = (
        (corpora / f"jvs_hiho/voiceactoress100_{name}.txt").read_text("utf-8").splitlines()
        for name in ("spaced", "phoneme_openjtalk")
    )
    pairs = [
        (
            said(text, JA).split(),
            [phone.name for phone in phones_script(line.split(), JA).phones if not phone.is_pause],
        )
        for text, line in zip(texts, phones, strict=True)
    ]
    assert differing_percent("Japanese", pairs) < 0.8
    assert (
        differing_percent(
            "Japanese, devoicing aside", merged(pairs, "[IU]", lambda match: match[0].lower())
        )
        < 0.2
    )


def test_polish_is_the_same_with_capitals_and_quotes(corpora):
    with (corpora / "nEMO/data.tsv").open(encoding="utf-8") as stream:
        texts = {row["raw_text"] for row in csv.DictReader(stream, delimiter="\t")}
    assert len(texts) >= 90
    for text in texts:
        assert set(said(text, PL).split()) <= set(PL.inventory())
        assert said(text, PL) == said(re.sub("[„”]", "", text.lower()), PL)
