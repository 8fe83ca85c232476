"""The second editions of the languages give the phones and contexts that they gave when stored."""

import json
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.frontend.front_end import FrontEnd
from tests import htsvoices
from tests.release import observations

FOLDER = Path(__file__).parents[1] / "fixtures" / "version-3"


def observed(name, folder):
    if name == "imported":
        (labels := folder / "a.lab").write_text("\n".join(htsvoices.LABELS))
        mgc = api.synthesize(api.read_model(FOLDER / "imported.model"), labels).features.mgc
        return {"mgc": mgc[::10, 0].astype(float).round(4).tolist()}
    if name != "voice":
        return observations.pronunciation(name, folder, edition=2)
    sound = api.synthesize(
        api.read_model(FOLDER / "de.model"), "Süße Miete.", api.Synthesis(gv=False)
    )
    return {"labels": list(sound.labels), "mgc": sound.features.mgc[::10, 1].round(4).tolist()}


@pytest.mark.parametrize("name", [*observations.LATER_TEXTS, "voice", "imported"])
def test_the_results_are_as_recorded(name, tmp_path):
    recorded, found = (
        json.loads((FOLDER / "results.json").read_bytes())[name],
        observed(name, tmp_path),
    )
    np.testing.assert_allclose(found.pop("mgc", 0), recorded.pop("mgc", 0), atol=1e-3)
    assert found == recorded


def test_a_folder_keeps_its_edition_and_a_voice_reads_the_other(fmllr, tmp_path):
    observations.pronunciation("de", tmp_path)
    words = "extract-features", tmp_path / "t.tsv", "--language", "de", "-j1", "-o"
    for name in ("spoken", "new"):
        fmllr(*words, tmp_path / name)
    old, new = (api.read_data(tmp_path / name) for name in ("spoken", "new"))
    assert (old.front_end.edition, new.front_end.edition) == (1, 2)
    assert [data.describe()["version"] for data in (old, new)] == [1, 3]
    known = [phone for phone in old.front_end.inventory() if phone != "ɐ̯"]
    heard = new.read_by(old.front_end, known).utterances[0].script()
    assert not {phone.name for phone in new.utterances[0].script().phones} <= {*known, "pau"}
    assert {phone.name for phone in heard.phones} <= {*known, "pau"}


def test_without_the_extras_a_language_has_its_first_edition(no_extras):
    assert [FrontEnd.create(code).edition for code in ("de", "ja", "zh")] == [1, 1, 2]
    with pytest.raises(api.FmllrError, match=r"pip install -e '\.\[espeak\]'"):
        FrontEnd.create("da")
    with pytest.raises(api.FmllrError, match=r"pip install -e '\.\[ja\]'"):
        api.synthesize(api.read_model(Path("builtin:ja")), "水")
    assert api.synthesize(api.read_model(Path("builtin:ja")), "みず").samples.any()
