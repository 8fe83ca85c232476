from pathlib import Path

import pytest
import pyworld
from hypothesis import given

from fmllr_tools.dsp.settings import Analysis, load_analysis
from fmllr_tools.errors import FmllrError
from tests.mutations import mutated

CONFIGS = Path(__file__).parents[2] / "configs"


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    path = tmp_path_factory.mktemp("settings") / "mine.toml"

    def run(text, encoding="utf-8"):
        path.write_bytes(text.encode(encoding))
        return load_analysis(path)

    return run


@pytest.mark.parametrize(
    ("name", "wanted"),
    [
        ("default", Analysis()),
        ("Paper", Analysis(16000, 5, 25, 0.42, "mcep", "hamming", 20)),
        ("24k.toml", Analysis(24000, 5, 35, 0.47)),
        ("configs/48k.toml", Analysis(48000, 5, 50, 0.55)),
    ],
)
def test_presets_are_found_from_any_folder(name, wanted, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert load_analysis(Path(name)) == wanted == Analysis.from_dict(wanted.to_dict())


def test_a_missing_file_is_not_taken_for_a_preset(tmp_path):
    with pytest.raises(FmllrError, match="one of: 24k, 48k, default, paper"):
        load_analysis(tmp_path / "paper.toml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_file_as_notepad_saves_it(load, encoding):
    assert load('shift_ms = 10\r\nenvelope = "MCEP"', encoding) == Analysis(
        shift_ms=10, envelope="mcep"
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("samplerate = 16000", "Did you mean 'sample_rate'"),
        ("sample_rate = 16", "from 8000 to 96000"),
        ("coefficients = 24.5", "whole number"),
        ("coefficients = true", "whole number"),
        ("alpha = nan", "from 0 to 0.8"),
        ('aperiodicity = "no"', "true or false"),
        ('envelope = "straight"', '"world" or "mcep"'),
        ("f0_min = 400\nf0_max = 100", "Widen"),
        ('envelope = "mcep"\nwindow_ms = 5\ncoefficients = 60', "too short"),
        ("shift_ms = 2,5", "not TOML"),
    ],
)
def test_bad_setting_is_named(load, text, cause):
    with pytest.raises(FmllrError, match=rf"mine\.toml: .*{cause}"):
        load(text)


@pytest.mark.parametrize(
    "rate", [8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000, 96000]
)
def test_bands_are_worlds(rate):
    assert Analysis(rate).bands == pyworld.get_num_aperiodicities(rate)


@given(mutated((CONFIGS / "default.toml").read_text(), (CONFIGS / "paper.toml").read_text()))
def test_fuzz_settings(load, text):
    try:
        analysis = load(text)
    except FmllrError as error:
        assert "mine.toml" in str(error) and "\n" not in str(error)
    else:
        assert Analysis.from_dict(analysis.to_dict()) == analysis
