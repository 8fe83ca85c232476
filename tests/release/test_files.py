"""Files of every released format version still open whole.

Never rewrite these fixtures; add new ones beside them.
"""

import zipfile
from pathlib import Path

import numpy as np
import pytest

from fmllr_tools import api
from fmllr_tools.formats.archive import read_header
from fmllr_tools.training.checkpoint import read_checkpoint
from fmllr_tools.training.utterances import TrainingUtterance

FOLDER = Path(__file__).parents[1] / "fixtures" / "version-1"


@pytest.mark.parametrize(
    ("name", "read", "write"),
    [
        ("../version-2/base.model", api.read_model, api.write_model),
        ("../version-2/speaker.model", api.read_model, api.write_model),
        ("../version-2/speech.stats", api.read_statistics, api.write_statistics),
        ("../version-2/speech.xform", api.read_transform, api.write_transform),
        ("base.model", api.read_model, api.write_model),
        ("singer.model", api.read_model, api.write_model),
        ("songs.stats", api.read_statistics, api.write_statistics),
        ("songs.xform", api.read_transform, api.write_transform),
    ],
)
def test_nothing_is_lost_in_reading(tmp_path, name, read, write):
    stored, again = FOLDER / name, tmp_path / "again"
    write(again, read(stored))
    old, new = (read_header(path) | {"fmllr_version": None} for path in (stored, again))
    assert new == old
    with zipfile.ZipFile(stored) as before, zipfile.ZipFile(again) as after:
        assert all(
            after.read(member) == before.read(member)
            for member in before.namelist()
            if ".npy" in member
        )


def test_the_stored_files_still_work_together():
    base, data = api.read_model(FOLDER / "base.model"), api.read_data(FOLDER / "data")
    singer = api.apply(base, api.read_transform(FOLDER / "songs.xform"))
    assert singer.fingerprint() == api.read_model(FOLDER / "singer.model").fingerprint()
    songs = data.select(["style=song"])
    statistics = api.read_statistics(FOLDER / "songs.stats") + api.accumulate(
        singer, songs, ["log:pitch", "style"]
    )
    again = api.apply(base, api.estimate(base, statistics))
    errors = [api.evaluate(voice, songs)["mcd_db"] for voice in (singer, again, base)]
    assert max(errors[:2]) < errors[2]
    assert np.abs(api.synthesize(singer, "さま").samples).max() > 0.01


def test_a_checkpoint_holds_what_the_release_read_from_it():
    path, data = (
        FOLDER / "training.checkpoint",
        api.read_data(FOLDER / "data").select(["style=speech"]),
    )
    progress = read_checkpoint(
        path, read_header(path)["key"], [TrainingUtterance(u, False) for u in data.utterances]
    )
    assert progress.stages_done == 3
    assert [item.edges.tolist() for item in progress.items] == [
        [0, 16, 25, 37, 45, 60, 67, 80, 88, 102, 109, 123, 132, 142, 153],
        [0, 15, 23, 34, 41, 53, 61, 73, 81, 96, 104, 117, 126, 140, 154],
    ]
    figures = api.evaluate(progress.model, data)
    assert [figures["mcd_db"], figures["f0_rmse_cents"]] == pytest.approx(
        [0.9418, 37.315], rel=1e-3
    )
