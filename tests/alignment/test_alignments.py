from dataclasses import replace

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.alignment.aligner import align
from fmllr_tools.alignment.forced_alignment import suspects
from fmllr_tools.formats.labels import read_alignments


@pytest.mark.parametrize(
    ("output", "form"), [("a.mlf", []), ("lab", []), ("grids", ["--format", "textgrid"])]
)
def test_a_flat_start_finds_the_planted_boundaries(fmllr, toy, tmp_path, output, form):
    chosen = "--where=style=speech", "--where=speaker=ann"
    result = fmllr(
        "align", toy / "base.model", toy / "data", *chosen, *form, "-o", tmp_path / output, "-j1"
    )
    found, truth = read_alignments(tmp_path / output), read_alignments(toy / "truth")
    errors = [
        abs(a.end - b.end) for name in found for a, b in zip(found[name], truth[name], strict=True)
    ]
    assert len(found) == 20
    assert np.mean(np.array(errors) < 0.031) > 0.9
    assert "suspect" not in result.stdout


def test_the_phones_of_songs_are_found_near_their_notes(toy, singer):
    songs, truth = (
        api.read_data(toy / "data").select(["style=song"]),
        read_alignments(toy / "labels"),
    )
    found = api.align(api.read_model(singer), songs, use_times=False)
    errors = [
        abs(a.end - b.end)
        for song in found
        for a, b in zip(song.phones, truth[song.id], strict=True)
    ]
    assert np.mean(np.array(errors) < 0.031) > 0.9


def test_a_transcript_far_too_long_for_its_audio_is_named(fmllr, toy, tmp_path):
    (tmp_path / "t.tsv").write_text(
        f"id\taudio\ttext\nlong\t{toy / 'speech00.wav'}\t{'さま' * 40}\n"
    )
    fmllr(
        "extract-features",
        tmp_path / "t.tsv",
        "--like",
        toy / "base.model",
        "-o",
        tmp_path / "data",
    )
    result = fmllr(
        "align", toy / "base.model", tmp_path / "data", "-o", tmp_path / "a.mlf", fails=True
    )
    assert "long: 160 phones need 800 frames" in result.stderr


def test_states_tile_their_phones(fmllr, toy, tmp_path):
    fmllr(
        "align",
        toy / "base.model",
        toy / "data",
        "--where=id=song01",
        "--states",
        "-o",
        tmp_path / "a.mlf",
    )
    states = read_alignments(tmp_path / "a.mlf")["song01"]
    assert [state.name for state in states[:5]] == [f"pau[{k}]" for k in range(2, 7)]
    assert [state.start for state in states[1:]] == [state.end for state in states[:-1]]


def test_a_wrong_transcript_stands_out(toy):
    data = api.read_data(toy / "data").select(["style=speech", "speaker=ann"])
    first, second, *rest = data.utterances
    swapped = replace(
        data, utterances=(replace(first, script_file=second.script_file), second, *rest)
    )
    assert suspects(api.align(api.read_model(toy / "base.model"), swapped)) == [first.id]


def test_hmm_posteriors_cover_every_frame_of_an_untimed_utterance(toy):
    model = api.read_model(toy / "base.model")
    for utterance in api.read_data(toy / "data").select(["style=speech"]).utterances:
        assert (
            len(align(model, utterance, use_times=False, posteriors="hmm").timeline.time)
            == utterance.frames
        )
