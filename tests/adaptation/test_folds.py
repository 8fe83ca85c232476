import re
from dataclasses import replace

import numpy as np
import pytest
import soundfile

from fmllr_tools import api
from fmllr_tools.adaptation import folds
from fmllr_tools.formats.labels import read_alignments


@pytest.fixture(scope="module")
def apart(toy):
    return (
        api.read_data(toy / "data")
        .select(["speaker=bo", "emotion=neutral", "set=train"])
        .with_alignments(toy / "truth")
    )


@pytest.fixture(scope="module")
def joined(toy, apart, tmp_path_factory):
    """The same recordings end to end."""
    folder, truth = tmp_path_factory.mktemp("joined"), read_alignments(toy / "truth")
    sounds, lines = [soundfile.read(utterance.audio)[0] for utterance in apart.utterances], []
    for utterance, start in zip(
        apart.utterances, np.cumsum([0, *map(len, sounds)]) / 16000, strict=False
    ):
        lines += [
            f"{start + s.start:.3f} {start + s.end:.3f} {s.name}\n" for s in truth[utterance.id]
        ]
    soundfile.write(folder / "all.wav", np.concatenate(sounds), 16000)
    (folder / "all.lab").write_text("".join(lines))
    (folder / "t.tsv").write_text("id\taudio\tlabels\nall\tall.wav\tall.lab\n")
    return api.extract_features(folder / "t.tsv", folder / "data", language="ja")


def test_one_long_recording_adapts_as_well_as_its_pieces(toy, apart, joined):
    base = api.read_model(toy / "base.model")
    test = (
        api.read_data(toy / "data")
        .select(["speaker=bo", "emotion=neutral", "set=test"])
        .with_alignments(toy / "truth")
    )
    voices = [api.adapt(base, data, ["none"]) for data in (apart, joined)]
    assert voices[1].streams["mgc"].summary["folds"] == folds.FOLDS
    before, of_pieces, of_whole = (api.evaluate(voice, test)["mcd_db"] for voice in (base, *voices))
    assert of_whole - of_pieces < 0.05 * (before - of_pieces)


def test_cutting_into_stretches_changes_no_total(toy, joined, monkeypatch):
    base = api.read_model(toy / "base.model")
    cut = api.accumulate(base, joined, ["phone_position"])
    monkeypatch.setattr(folds, "FOLDS", 1)
    whole = api.accumulate(base, joined, ["phone_position"])
    for name, stream in cut.streams.items():
        assert (len(stream.folds), len(whole.streams[name].folds)) == (4, 1)
        for ours, theirs in zip(stream.total.arrays, whole.streams[name].total.arrays, strict=True):
            np.testing.assert_allclose(ours, theirs, rtol=1e-9, atol=1e-9)
    frames = [fold.occupancy.sum() for fold in cut.streams["mgc"].folds.values()]
    assert frames == pytest.approx([cut.frames / 4] * 4, rel=0.15)


def test_many_short_takes_stay_whole_and_a_long_one_among_them_is_cut(apart):
    short = apart.utterances[0]
    long = replace(short, frames=60_000)  # five minutes
    longest = folds.stretch_seconds([long, *[short] * 50])
    found = [folds.phone_folds(u, np.linspace(0, u.frames, 200), longest) for u in (short, long)]
    assert [np.count_nonzero(np.diff(some)) + 1 for some in found] == [1, 10]


def test_every_pass_reports_its_likelihood_on_one_scale(fmllr, toy, tmp_path):
    log = fmllr(
        "adapt", toy / "base.model", toy / "data", "--where=style=song", "-o", tmp_path / "m", "-j1"
    ).stderr
    first, second, last = map(float, re.findall(r"log likelihood (\S+) per frame", log))
    assert first < second < last


def test_takes_of_one_sentence_in_several_emotions_share_a_fold(apart):
    def found(text):
        takes = enumerate(apart.utterances)
        columns = ((u, {"emotion": f"e{k}", "text": text or u.id}) for k, u in takes)
        return {folds.first_fold(replace(u, columns=cells)) for u, cells in columns}

    assert len(found("The same words.")) == 1 < len(found(None))
