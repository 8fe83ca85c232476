from itertools import combinations, pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from fmllr_tools import api
from fmllr_tools.corpus.score_matching import note_finding
from fmllr_tools.corpus.score_matching.note_finding import seems_sung, steady_pitches
from fmllr_tools.formats.labels import Segment
from fmllr_tools.formats.scores import read_score
from fmllr_tools.formats.tables import write_table
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import labelled_script
from fmllr_tools.frontend.score.tuning import hertz

SHIFT = 0.005


@given(st.lists(st.integers(240, 252), min_size=2, max_size=9))
def test_the_staircase_is_the_best_of_all(quarters):
    pitches, shift = np.array(quarters) / 4, 0.055  # so that a note is at least two frames
    weights = (
        shift * np.minimum((np.arange(len(pitches)) + 0.5) * shift / note_finding.SCOOP, 1) ** 2
    )

    def cost(first, end, level):
        errors = np.minimum(np.abs(pitches - level), note_finding.WORST_ERROR) ** 2 * weights
        return errors[first:end].sum() + note_finding.NOTE_COST

    cuts = (c for n in range(4) for c in combinations(range(2, len(pitches) - 1), n))
    every = (list(pairwise([0, *some, len(pitches)])) for some in cuts)
    best = min(
        sum(min(cost(*span, level / 4) for level in range(240, 253)) for span in spans)
        for spans in every
        if all(end - first >= 2 for first, end in spans)
    )
    starts, levels = zip(*steady_pitches(pitches, shift), strict=True)
    assert sum(map(cost, starts, [*starts[1:], len(pitches)], levels)) == pytest.approx(best)


@pytest.mark.parametrize("detuning", [0, 0.4])
def test_a_melisma_gets_its_notes_despite_vibrato_scoop_and_tuning(detuning):
    time, japanese = np.arange(400) * SHIFT, FrontEnd.create("ja")
    pitches = np.select([time < 0.8, time < 1.3], [60, 62], 57) + detuning
    pitches = pitches + 0.4 * np.sin(2 * np.pi * 6 * time) - 2 * np.exp(-abs(time - 0.3) / 0.03)
    f0 = hertz(pitches) * ((time > 0.3) & (time < 1.8))
    times = pairwise([0, 0.2, 0.3, 1.25, 1.3, 1.8, 2])
    phones = [Segment(name, *t) for name, t in zip(["pau", *"sora", "pau"], times, strict=True)]
    timed = labelled_script(phones, japanese, "x")
    song = note_finding.with_found_notes(timed, f0, SHIFT, japanese, "x")
    found = [(note.start, note.end, note.pitch - detuning) for note in song.notes]
    np.testing.assert_allclose(found, [(0.3, 0.8, 60), (0.8, 1.3, 62), (1.3, 1.8, 57)], atol=0.09)
    assert [(p.name, p.note) for p in song.phones if p.nucleus] == [("o", 0), ("o", 1), ("a", 2)]


def songs_table(toy, path, score):
    rows = []
    for number in range(8):
        notes = read_score(toy / f"song{number:02d}.musicxml", api.ScoreOptions(), "ja").notes
        rows.append((number, toy / f"song{number:02d}.wav", "".join(n.lyric for n in notes), score))
    write_table(path, ("id", "audio", "text", "score"), rows)
    return path


def test_lyrics_alone_give_the_notes_of_the_scores(fmllr, toy, tmp_path):
    table = songs_table(toy, tmp_path / "t.tsv", "auto")
    words = "--language=ja", "--base", toy / "base.model", "-o", tmp_path / "data", "-j1"
    assert "seem to be sung" not in fmllr("extract-features", table, *words).stderr
    written = api.read_data(toy / "data").select(["style=song"]).utterances
    ours, theirs = (
        np.array([(note.start, note.pitch) for u in some for note in u.script().notes])
        for some in (api.read_data(tmp_path / "data").utterances, written[:8])
    )
    assert ours[:, 1].tolist() == theirs[:, 1].tolist()
    assert np.mean(np.abs(ours[:, 0] - theirs[:, 0]) < 0.05) > 0.85


def test_songs_without_notes_earn_a_warning(fmllr, toy, tmp_path):
    words = songs_table(toy, tmp_path / "t.tsv", ""), "--language=ja", "-o", tmp_path / "data"
    assert "--sung" in fmllr("extract-features", *words, "-j1").stderr
    speech = api.read_data(toy / "data").select(["style=speech"]).utterances
    assert not any(seems_sung(u.features().f0, SHIFT) for u in speech)
