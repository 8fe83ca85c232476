"""The PJS songs, whose faults are known, against their published labels."""

import numpy as np
import pytest

from fmllr_tools.corpus.score_matching.pairing import check_pitch, pair_with_labels
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.settings import load_analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.formats.labels import read_labels
from fmllr_tools.formats.scores import read_score
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import labelled_script
from fmllr_tools.frontend.score.song import song_script

JAPANESE = FrontEnd("ja")
SHIFT = 0.005


@pytest.fixture(scope="module")
def pjs(corpora):
    """Each song's folder and labels."""
    folders = sorted(path.parent for path in corpora.glob("PJS_corpus_ver1.1/*/*_song.*"))
    if not folders:
        pytest.skip("CORPORA does not hold PJS")
    labels = corpora / "pjs-manual-labels/lab"
    return {
        f.name: (f, labelled_script(read_labels(labels / f"{f.name}.lab"), JAPANESE, f.name))
        for f in folders
    }


def song(folder, suffix=".musicxml"):
    return song_script(read_score(folder / f"{folder.name}{suffix}"), JAPANESE)


def test_every_song_pairs_on_time_and_with_no_other_songs_labels(pjs):
    late = []
    for (folder, labels), (_, other) in zip(
        pjs.values(), [*pjs.values()][1:] + [*pjs.values()][:1], strict=True
    ):
        written = song(folder)
        script = pair_with_labels(written, labels, JAPANESE, None, SHIFT, folder.name)
        assert len(script.notes) == len(written.notes)
        late += [
            phone.start - script.notes[phone.note].start for phone in script.phones if phone.nucleus
        ]
        with pytest.raises(FmllrError):
            pair_with_labels(written, other, JAPANESE, None, SHIFT, folder.name)
    assert np.mean(np.abs(late) < 0.1) > 0.98
    assert np.abs(late).max() < 0.3


def test_musicxml_and_midi_agree(pjs):
    def agree(folder):
        xml, midi = (
            [(n.start, n.pitch) for n in song(folder, suffix).notes]
            for suffix in (".musicxml", ".mid")
        )
        return len(xml) == len(midi) and np.allclose(xml, midi, atol=0.06)

    assert [name for name, (folder, _) in pjs.items() if not agree(folder)] == [
        "pjs001",
        "pjs008",
        "pjs015",
        "pjs016",
    ]


@pytest.mark.parametrize(
    ("name", "repair"),
    [
        ("pjs001", "starts 2.6"),
        ("pjs008", "note 40 is"),
        ("pjs012", "an octave above"),
        ("pjs016", "times the score's tempo"),
        ("pjs087", "sung at another pitch"),
        *((name, "") for name in ("pjs015", "pjs033", "pjs046", "pjs064", "pjs078", "pjs091")),
    ],
)
def test_the_pitch_alone_finds_the_repair_that_the_labels_do(pjs, caplog, name, repair):
    folder, labels = pjs[name]
    analysis = load_analysis(None)
    f0 = track_pitch(read_audio(next(folder.glob("*_song.*")), analysis.sample_rate), analysis)
    labelled = pair_with_labels(song(folder), labels, JAPANESE, f0, SHIFT, name)
    alone = check_pitch(song(folder), f0, SHIFT, name)
    assert sum(repair in message for message in caplog.messages) == (2 if repair else 0)
    np.testing.assert_allclose(
        [n.start for n in alone.notes], [n.start for n in labelled.notes], atol=0.15
    )
