"""Write the corpus table of PJS: one man's read sentences (style=speech) and the same texts sung
(style=song).
"""

from difflib import SequenceMatcher

import corpus_table
from download import Source, github, provide
from script import run

from fmllr_tools.formats.text import read_text
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import pronounced_words

SOURCES = (
    Source(
        "PJS_corpus_ver1.1",
        "https://drive.usercontent.google.com/download?id=1hPHwOkSe2Vnq6hXrhVtzNskJjVMQmvN_&export=download&confirm=t",
        "PJS_corpus_ver1.1.zip",
        "683c00253ee35a62d50de0375bb9d8e003a74338d4ce3495ac3f7ad096abc1ca",
    ),
    github("UtaUtaUtau/pjs-manual-labels", "cc08bead6bf2b06e88608a8ece12555bcc720ec9"),
    github("Hiroshiba/jvs_hiho", "cc72484e286a1d9a209118c8153a6a32e4c3c9ec"),
)
KANJI = github(
    "voice-statistics/voice-statistics.github.com", "22923912010c358a4a044702e78b343f3ba8123f"
)
LEAST_AGREEMENT = 0.95  # of the dictionary's phones with those that were read
TEST = range(5, 90, 6)  # kept out of the speech too, since it shares the songs' text
# The scores of 1, 8 and 16 disagree with the recordings. The published results were made without 22
# and 62.
UNUSED_SONGS = {1, 8, 16, 22, 62}


def transcript(written: str, said: str) -> dict[str, str]:
    """The text with a comma at each pause, unless the dictionary misreads it."""
    words = list(pronounced_words(written, FrontEnd.create("ja")))
    ours = [(k, p.lower()) for k, (*_, some) in enumerate(words) for s in some for p in s.phones]
    theirs = said.lower().split()[1:-1]
    matcher = SequenceMatcher(None, [phone for _, phone in ours], theirs, autojunk=False)
    blocks = matcher.get_matching_blocks()[:-1]
    spoken = max(len(ours), len(theirs) - theirs.count("pau"))
    if sum(block.size for block in blocks) < LEAST_AGREEMENT * spoken:
        return {"phones": said}
    pauses = {ours[a + size - 1][0] for a, b, size in blocks if theirs[b + size :][:1] == ["pau"]}
    return {"text": "".join(text + "、" * (k in pauses) for k, (text, *_) in enumerate(words))}


def main() -> None:
    parser = corpus_table.parser(__doc__)
    parser.add_argument("--kanji", action="store_true", help="give texts, for their pitch accents")
    parser.add_argument("--speech", action="store_true", help="leave the songs out")
    options = parser.parse_args()
    written = []
    if options.kanji:
        folder = provide(KANJI, options.corpora, download=options.download)
        lines = read_text(folder / "assets" / "doc" / "balance_sentences.txt").splitlines()
        written = [line.split("\t")[1] for line in lines[1:]]
    pjs, labels, sentences = (
        provide(source, options.corpora, download=options.download) for source in SOURCES
    )
    phones = read_text(sentences / "voiceactoress100_phoneme_openjtalk.txt").splitlines()
    rows: list[corpus_table.Row] = []
    for number, said in enumerate(phones[:100], 1):
        name = f"pjs{number:03d}"
        shared = {"number": number, "set": "test" if number in TEST else "train"}
        speech = corpus_table.recording(pjs / name / f"{name}_speech")
        rows.append(
            {
                "id": f"speech{number:03d}",
                "audio": speech,
                "style": "speech",
                "speaker": "pjs",
                **shared,
                **(transcript(written[number - 1], said) if written else {"phones": said}),
            }
        )
        if number not in UNUSED_SONGS:
            song = corpus_table.recording(pjs / name / f"{name}_song")
            files = {
                "score": pjs / name / f"{name}.musicxml",
                "labels": labels / "lab" / f"{name}.lab",
            }
            rows.append(
                {"id": f"song{number:03d}", "audio": song, "style": "song", **shared, **files}
            )
    rows = [row for row in rows if row["style"] == "speech" or not options.speech]
    corpus_table.write(rows, ["style"], options)


if __name__ == "__main__":
    run(main)
