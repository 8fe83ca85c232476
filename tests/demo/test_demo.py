import re
import shlex
from contextlib import chdir

import numpy as np
import pytest

from fmllr_tools.corpus.data import read_data
from fmllr_tools.demo import SCORES, tour
from fmllr_tools.demo.practice import write_practice_corpus
from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.formats.scores import ScoreOptions, read_score
from tests.toured import toured  # noqa: F401

# ruff: noqa: F811


def command_lines(toured):
    return re.findall(r"^\$ (fmllr .*)", toured.stdout, re.MULTILINE)


def test_prints_all_seven_commands_and_ends_by_naming_a_wav_and_a_report(toured):
    seven = {
        "extract-features",
        "train-base",
        "align",
        "accumulate",
        "estimate",
        "apply",
        "synthesize",
    }
    assert seven <= {line.split()[1] for line in command_lines(toured)}
    song, report = (
        toured.folder.parent / line.split()[-1] for line in toured.stdout.splitlines()[-2:]
    )
    assert song.read_bytes()[:4] == b"RIFF"
    assert "synthetic" in report.read_text(encoding="utf-8")
    assert [path.name for path in toured.folder.parent.iterdir()] == ["fmllr-demo"]
    assert "Warning" not in toured.stderr


def test_a_printed_line_typed_by_the_user_gives_the_same_file(toured, fmllr, tmp_path):
    line = next(line for line in command_lines(toured) if line.startswith("fmllr accumulate"))
    assert line in (toured.folder / "commands.sh").read_text().splitlines()
    with chdir(toured.folder):
        fmllr(*shlex.split(line)[1:-1], tmp_path / "again.stats", "-j", 1)
    assert (tmp_path / "again.stats").read_bytes() == (toured.folder / "songs.stats").read_bytes()


@pytest.mark.parametrize("name", ["morning.wav", "adapted.wav"])
def test_the_score_is_sung_in_tune(toured, name):
    f0 = track_pitch(read_audio(toured.folder / name, 16000), Analysis())
    cents = []
    for note in read_score(SCORES / "morning.musicxml", ScoreOptions(), "ja").notes:
        held = f0[round(200 * note.start) : round(200 * note.end)]
        cents.append(1200 * np.log2(np.median(held[held > 0]) / 440) + 100 * (69 - note.pitch))
    assert np.mean(np.abs(cents) < 50) > 0.9


def test_adaptation_lowers_the_distortion(toured):
    speaker, singer = map(float, re.findall(r"^mcd_db +(\S+)", toured.stdout, re.MULTILINE))
    assert singer < speaker - 0.5


def test_the_practice_corpus_is_labelled_synthetic_and_is_the_same_at_any_size(toured, tmp_path):
    assert {
        utterance.columns["source"] for utterance in read_data(toured.folder / "data").utterances
    } == {"synthetic"}
    table = write_practice_corpus(tmp_path, lines=1)
    assert len(table.read_text(encoding="utf-8").splitlines()) == 3
    assert (tmp_path / "README.txt").read_text().startswith("SYNTHETIC")
    for name in ("wav/speech01.wav", "wav/song01.wav", "lab/song01.lab", "scores/song01.musicxml"):
        assert (tmp_path / name).read_bytes() == (toured.folder / "practice" / name).read_bytes()


def test_only_its_own_folder_is_written_over(fmllr, tmp_path):
    (tmp_path / "singer.model").write_text("mine")
    assert "did not write" in fmllr("demo", "-o", tmp_path, fails=True).stderr
    assert (tmp_path / "singer.model").read_text() == "mine"
    tour.prepare(tmp_path / "new")
    (tmp_path / "new" / "singer.model").write_text("spoilt")
    tour.prepare(tmp_path / "new")
    assert (tmp_path / "new" / "singer.model").read_bytes()[:2] == b"PK"
