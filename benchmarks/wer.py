"""Intelligibility: Whisper's word errors on a voice trained from text alone, on Debian's HTS voice
and on slt.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

from benchmarks import engine
from benchmarks.parts import Benchmark, Figures, Results
from benchmarks.processes import fmllr, run, usable_cores
from benchmarks.tables import at_most, figure, table
from benchmarks.workspace import SLT_TRAIN, Workspace
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.jobs import batches

RECOGNISER = "openai/whisper-base"
RATE = 16000
SENTENCES = 50  # the last of the test set: a0544 to a0593
BATCH = 10
MOST_TOKENS = 64
GOAL_PERCENT = 12
KINDS = ("substitutions", "deletions", "insertions")
TITLES = {
    "ours": "fmllr, trained from text",
    "hts": "Debian's HTS voice",
    "recordings": "The recordings",
}


def benchmark(_: Workspace) -> Benchmark:
    return Benchmark("wer", {"ours": ours, "hts": hts_voice, "recordings": recordings}, report)


def ours(space: Workspace) -> Figures:
    voice, folder, rows = (
        space.base_file("slt-text", "slt-text", SLT_TRAIN),
        space.scratch("wer-ours"),
        _test(space),
    )
    (ids := folder / "ids").write_text("".join(f"{row['id']}\n" for row in rows))
    fmllr("synthesize", voice, space.data("slt-text").folder, "-S", ids, "-o", folder)
    return _judged(rows, [folder / f"{row['id']}.wav" for row in rows])


def hts_voice(space: Workspace) -> Figures:
    folder, rows = space.scratch("wer-hts"), _test(space)
    labelled = {row["id"]: row for row in space.rows("arctic")}
    run(*engine.speaking([labelled[row["id"]] for row in rows], folder))
    return _judged(rows, [folder / f"{row['id']}.wav" for row in rows])


def recordings(space: Workspace) -> Figures:
    rows = _test(space)
    return _judged(rows, [Path(row["audio"]) for row in rows])


def report(results: Results, _: Path) -> Iterator[str]:
    keys = ("wer_percent", "words", *KINDS)
    rows = (
        [title, *(figure(results, name, key) for key in keys)] for name, title in TITLES.items()
    )
    yield table(["Speech", "Word errors, %", "Words", *map(str.capitalize, KINDS)], rows)
    met = at_most(figure(results, "ours", "wer_percent"), GOAL_PERCENT)
    yield table(["Goal", "Met"], [[f"At most {GOAL_PERCENT}% by {RECOGNISER}", met]])
    if "ours" in results:
        yield "## What was misheard in our voice"
        yield table(["Sentence", "Said", "Heard"], results["ours"]["misheard"])


def _test(space: Workspace) -> list[dict[str, str]]:
    return [row for row in space.rows("slt-text") if row["set"] == "test"][-SENTENCES:]


def _judged(rows: Sequence[Mapping[str, str]], files: Sequence[Path]) -> Figures:
    import jiwer
    import torch
    from transformers import WhisperForConditionalGeneration, WhisperProcessor

    torch.set_num_threads(usable_cores())
    processor = WhisperProcessor.from_pretrained(RECOGNISER)
    model, heard = WhisperForConditionalGeneration.from_pretrained(RECOGNISER), []
    for batch in batches(files, BATCH):
        inputs = processor(
            [read_audio(file, RATE) for file in batch], sampling_rate=RATE, return_tensors="pt"
        )
        tokens = model.generate(
            inputs.input_features, language="en", task="transcribe", max_new_tokens=MOST_TOKENS
        )
        heard += processor.batch_decode(tokens, skip_special_tokens=True)
    normalize = processor.tokenizer.normalize
    found = jiwer.process_words(
        [normalize(row["text"]) for row in rows], [normalize(text) for text in heard]
    )
    misheard = [
        [
            row["id"],
            " ".join(said[c.ref_start_idx : c.ref_end_idx]),
            " ".join(got[c.hyp_start_idx : c.hyp_end_idx]),
        ]
        for row, said, got, chunks in zip(
            rows, found.references, found.hypotheses, found.alignments, strict=True
        )
        for c in chunks
        if c.type != "equal"
    ]
    return {
        "wer_percent": round(100 * found.wer, 2),
        "words": sum(map(len, found.references)),
        **{kind: getattr(found, kind) for kind in KINDS},
        "misheard": misheard,
        "transcripts": {row["id"]: text.strip() for row, text in zip(rows, heard, strict=True)},
    }
