"""Recordings as they come give the voice of the clean ones. The benchmark adds the judges."""

from pathlib import Path

import numpy as np
import pytest
import soundfile
from scipy.signal import welch

from benchmarks.alterations import ALTERATIONS, write_altered
from fmllr_tools import api
from fmllr_tools.formats.tables import read_table
from fmllr_tools.preparation import voice_making
from tests.spoken_corpus import sentences, write_folder

TEXT = "Good morning. The quick fox jumps over a lazy dog."


def made(corpora, folder, name, **options):
    write_altered(folder, sentences(corpora, "bdl", 6, first=1), name)
    with api.workers(1), pytest.MonkeyPatch.context() as patch:
        patch.setattr(voice_making, "run_trial", lambda *_: None)  # it only measures
        return api.make_voice(folder, language="en", **options)


def traits(voice):
    sound = api.synthesize(voice, TEXT, api.Synthesis(refine=False))
    powers, f0 = welch(sound.samples, nperseg=256)[1], sound.features.f0
    octaves = (
        10 * np.log10(np.add.reduceat(powers / powers.sum(), [0, 4, 8, 16, 32, 64]))[:-1]
    )  # to 4 kHz
    return len(sound.samples), sound.samples.std(), np.median(f0[f0 > 0]), octaves


@pytest.fixture(scope="module")
def clean(corpora, tmp_path_factory):
    return made(corpora, tmp_path_factory.mktemp("clean"), "clean")


@pytest.mark.parametrize(
    "name", sorted(ALTERATIONS.keys() - {"clean", "zeros0.2", "noise", "m4a", "uneven"})
)
def test_an_alteration_leaves_the_voice_as_it_was(corpora, tmp_path, clean, name):
    result = made(corpora, tmp_path, name)
    assert not result.left_out
    doubted = {f.id for f in result.doubts if f.problem not in ("hum", "noise")}
    assert doubted <= {finding.id for finding in clean.doubts}
    expected = traits(clean.voice)
    assert any(finding.problem == "hum" for finding in result.doubts) == (name == "hum")
    length, level, pitch, spectrum = traits(result.voice)
    assert length == pytest.approx(expected[0], rel=0.1)
    assert abs(20 * np.log10(level / expected[1])) < 2
    assert pitch == pytest.approx(expected[2], rel=0.03)
    np.testing.assert_allclose(spectrum, expected[3], atol=2.5)


def test_a_base_that_was_carried_to_another_language_loses_no_take(corpora, tmp_path):
    rows = read_table(corpora / "nEMO" / "data.tsv", key="file_id").rows
    texts = {row.cells["file_id"].partition(".")[0]: row.cells["raw_text"] for row in rows}
    takes = sorted((corpora / "nEMO" / "samples").glob("KD0_neutral_*"))[:5]
    folder = write_folder(tmp_path / "pl", [(take, texts[take.stem]) for take in takes])
    with api.workers(1):
        polish = api.make_voice(folder, language="pl", base=Path("builtin:en")).voice
    api.write_model(tmp_path / "polish.model", polish)
    assert not made(corpora, tmp_path / "en", "clean", base=tmp_path / "polish.model").left_out


def test_a_muted_microphone_is_named(fmllr, tmp_path):
    for name in "ab":
        soundfile.write(tmp_path / f"{name}.wav", np.zeros(32000), 16000)
        (tmp_path / f"{name}.txt").write_text("Good morning.")
    words = "make-voice", tmp_path, "--language=en", "-o", tmp_path / "m", "-j1"
    assert "nothing was heard" in fmllr(*words, fails=True).stderr
