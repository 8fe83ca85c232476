import io
import json
import random
import resource
import shlex
import subprocess
import sys
import zipfile

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from fmllr_tools import api, limits
from fmllr_tools.formats.scores import write_musicxml

READERS = {
    "base.model": api.read_model,
    "a.stats": api.read_statistics,
    "a.xform": api.read_transform,
}


def rewritten(source, target, change):
    with zipfile.ZipFile(source) as old, zipfile.ZipFile(target, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(name, old.read(name)))


@pytest.fixture(scope="module")
def files(fmllr, toy, singer, actor, tmp_path_factory):
    folder = tmp_path_factory.mktemp("faults")
    for path in (toy / "base.model", toy / "data", singer, actor):
        (folder / path.name).symlink_to(path)
    fmllr(
        "train-base",
        toy / "data",
        "--where=id=speech21,speech22",
        "-o",
        folder / "other.model",
        "-j1",
    )
    fmllr(
        "accumulate",
        toy / "base.model",
        toy / "data",
        "--where=id=song00",
        "--control=pitch",
        "-o",
        folder / "a.stats",
    )
    fmllr("estimate", toy / "base.model", folder / "a.stats", "-o", folder / "a.xform")
    (folder / "cut.model").write_bytes((toy / "base.model").read_bytes()[:3000])
    np.savez(folder / "foreign.npz", a=np.ones(3))
    newer = b'"format_version": 2', b'"format_version": 99'
    rewritten(
        folder / "a.stats", folder / "newer.stats", lambda _, content: content.replace(*newer)
    )
    pickled = io.BytesIO()
    np.save(pickled, np.array([{}], object))
    rewritten(
        folder / "a.xform",
        folder / "pickle.xform",
        lambda name, old: pickled.getvalue() if "npy" in name else old,
    )
    write_musicxml(folder / "signs.musicxml", [(60, 1, "qzx6")], 100)
    return folder


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("align absent.model data", "absent.model: cannot be read"),
        ("align cut.model data", "cut.model: damaged or cut short"),
        ("align foreign.npz data", "another program"),
        ("align a.stats data", "is a statistics file"),
        ("align base.model nowhere", "no such data folder"),
        ("align base.model data --where stile=song", "Did you mean 'style'"),
        ("estimate base.model newer.stats", "newer fmllr"),
        ("estimate other.model a.stats", "a.stats: the statistics come from another model"),
        ("estimate base.model a.stats --streams mgc,f0", "Did you mean 'lf0'"),
        ("estimate base.model a.stats --threshold mgc=many", "not an occupancy"),
        ("apply other.model a.xform", "a.xform: the transform was estimated for another base"),
        ("apply base.model pickle.xform", "damaged"),
        ("apply actor.model --set emotion=neutral~happy", "changing value"),
        ("accumulate base.model data --control emoton", "Did you mean 'emotion'"),
        (
            "accumulate base.model data --where style=speech --control log:pitch",
            "comes from a score",
        ),
        ("accumulate base.model data --control log:pitch", "has no score"),
        ("accumulate base.model data --control log:emotion", "has no log"),
        ("accumulate base.model data --where id=song00 --control log:number", "not above 0"),
        ("accumulate base.model data --control dur/phone_length", "cannot depend on timing"),
        (
            "accumulate base.model data --control next_phone*next_phone*next_phone",
            "beyond the limit",
        ),
        ("accumulate base.model data --control __import__(os)", "no such column"),
        ("synthesize singer.model signs.musicxml", "qzx6"),
        ("synthesize actor.model --text さ --set emotion=hapy", "Did you mean 'happy'"),
        ("synthesize actor.model --text さ --set emotion=happy:nan", "bad intensity"),
        ("synthesize base.model --text さ --set mood=happy", "no such control"),
        ("synthesize base.model --text さ --set emotion=hapiness", "Did you mean 'happiness'"),
        ("synthesize base.model --text さ --timing labels", "no phone times"),
        ("synthesize base.model --text さ --verse 2", "for a score"),
        ("synthesize base.model data --timing labels", "no phone times"),
        ("synthesize base.model", "give one thing"),
        ("train-base data --speaker-adaptive talker", "no column 'talker'"),
    ],
)
def test_bad_input_gets_one_line_and_leaves_no_output(fmllr, files, monkeypatch, line, cause):
    monkeypatch.chdir(files)
    before = set(files.iterdir())
    result = fmllr(*shlex.split(line), "-o", "out", "-q", fails=True)
    (message,) = (line for line in result.stderr.splitlines() if not line.startswith("Warning"))
    assert message.startswith("Error: ")
    assert cause in message
    assert set(files.iterdir()) == before


def test_a_full_disk_leaves_the_earlier_output_whole(files, tmp_path):
    (tmp_path / "out").write_text("earlier")
    result = subprocess.run(
        [
            sys.executable,
            "-m",
            "fmllr_tools",
            "apply",
            files / "base.model",
            files / "a.xform",
            "-o",
            tmp_path / "out",
        ],
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)),
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert result.stderr.startswith(f"Error: {tmp_path / 'out'}: cannot be written")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


def test_an_archive_that_unpacks_beyond_the_limit_is_refused(files, monkeypatch):
    monkeypatch.setattr(limits, "ARCHIVE_BYTES", 1000)
    with pytest.raises(api.FmllrError, match="beyond the limit"):
        api.read_model(files / "base.model")


@given(st.sampled_from([*READERS, "singer.model", "actor.model"]), st.integers(0, 2**32))
@example("a.stats", 0)  # an array header that is no Python literal
@example("a.stats", 87891442)  # a habit of the wrong shape
def test_fuzz_archives(files, name, seed):
    rng, target = random.Random(seed), files.parent / "fuzzed"

    def spoil(value):
        if not value or not isinstance(value, dict | list) or rng.random() < 0.1:
            return rng.choice([None, -1, 0, 1e300, 10**9, "x", [], {}, [[]], True])
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        value[key] = spoil(value[key])
        return value

    def change(member, content):
        if member != victim:
            return content
        if member == "header.json":
            return json.dumps(spoil(json.loads(content)))
        at = rng.randrange(len(content))
        return content[:at] + rng.randbytes(2) + content[at + rng.choice([2, 2, 99]) :]

    with zipfile.ZipFile(files / name) as archive:
        victim = rng.choice(["header.json", rng.choice(archive.namelist())])
    rewritten(files / name, target, change)
    base = api.read_model(files / "base.model")
    try:
        found = READERS.get(name, api.read_model)(target)
        found = (
            api.estimate(base, found, api.Estimation(prior="none")) if name == "a.stats" else found
        )
        voice = found if isinstance(found, api.Model) else api.apply(base, found)
        sound = api.synthesize(voice, "さま")
    except api.FmllrError as error:
        assert "\n" not in str(error)
    else:
        assert np.isfinite(sound.samples).all()
