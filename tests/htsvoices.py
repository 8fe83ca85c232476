"""A small .htsvoice, written out here byte by byte, and a way to run hts_engine."""

import shutil
import subprocess
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

DEBIAN_VOICE = Path(
    "/usr/share/festival/voices/us/cmu_us_slt_arctic_hts/hts/cmu_us_slt_arctic_hts.htsvoice"
)
needs_engine = pytest.mark.skipif(
    not shutil.which("hts_engine"), reason="hts_engine is not installed"
)
needs_voice = pytest.mark.skipif(
    not DEBIAN_VOICE.exists(), reason="festvox-us-slt-hts is not installed"
)

LENGTH = 4
WINDOWS = [b"1 1.0\n", b"3 -0.5 0.0 0.5\n", b"3 1.0 -2.0 1.0\n"]
QUESTIONS = """QS C-sil { "*-sil+*" }
QS C-Vowel { "*-a+*","*-i+*" }
QS Stress[1] { "*/A:1,?/*" }
QS L-k { "*^k-*" }
"""
# Its leaves, in the order of their numbers: stressed vowel, consonant, silence, unstressed vowel.
TREE = """
{{*}}[{0}]
{{
   0 C-sil      -7       "x_s{0}_3"
  -7 C-Vowel    "x_s{0}_2"  -2
  -2 Stress[1]  "x_s{0}_4"  "x_s{0}_1"
}}
"""
LABELS = [
    f"x^x-{phone}+x=x/A:{k % 2},0/B:0"
    for k, phone in enumerate(["sil", "a", "k", "i", "a", "k", "a", "sil"])
]
LEAVES = [2, 0, 1, 0, 3, 1, 3, 2]


def gaussians(states=5):
    random = np.random.default_rng(0)
    mgc = np.c_[
        random.normal(0, 0.1, (4 * states, 3 * LENGTH)),
        random.uniform(0.01, 0.1, (4 * states, 3 * LENGTH)),
    ]
    mgc[:, 0] += np.tile([7, 5, 2, 6.5], states)
    lf0 = np.c_[
        random.normal([5, 0, 0], 0.02, (4 * states, 3)),
        random.uniform(0.001, 0.01, (4 * states, 3)),
    ]
    return {
        "mgc": mgc,
        "lf0": np.c_[lf0, np.tile([0.9, 0.3, 0, 1], states)],
        "dur": random.uniform(2, 8, (4, 2 * states)),
        "gv": np.array([[1, 0.04, 0.03, 0.02, 0.1, 0.001, 0.001, 0.001]]),
    }


def small_voice(states=5, low_pass=False, **changes):
    """`changes` replaces header values and blocks; an underscore stands for each bracket:
    USE_GV_MCP_.
    """

    def pdf(rows, trees):
        return np.full(trees, len(rows) // trees, "<i4").tobytes() + rows.astype("<f4").tobytes()

    def changed(values):
        return {
            key: changes.get(key.replace("[", "_").replace("]", "_"), value)
            for key, value in values.items()
        }

    rows, trees = (
        gaussians(states),
        (QUESTIONS + "".join(map(TREE.format, range(2, 2 + states)))).encode(),
    )
    streams = {"MCP": (LENGTH, WINDOWS, rows["mgc"]), "LF0": (1, WINDOWS, rows["lf0"])}
    if low_pass:
        streams["LPF"] = 1, WINDOWS[:1], np.tile([1, 0], (4 * states, 1))
    global_gaussians = {
        "HTS_VOICE_VERSION": "1.0",
        "SAMPLING_FREQUENCY": 16000,
        "FRAME_PERIOD": 80,
        "NUM_STATES": states,
    }
    global_gaussians |= {
        "NUM_STREAMS": len(streams),
        "STREAM_TYPE": ",".join(streams),
        "GV_OFF_CONTEXT": '"*-sil+*"',
    }
    blocks = {
        "DURATION_PDF": [pdf(rows["dur"], 1)],
        "DURATION_TREE": [(QUESTIONS + TREE.format(2)).encode()],
    }
    blocks |= {"GV_PDF[MCP]": [pdf(rows["gv"], 1)], "GV_TREE[MCP]": [b'{*}[2]\n   "gv_1"\n']}
    facts = {}
    for name, (length, windows, values) in streams.items():
        facts |= {f"VECTOR_LENGTH[{name}]": length, f"IS_MSD[{name}]": int(name == "LF0")}
        facts |= {f"NUM_WINDOWS[{name}]": len(windows), f"USE_GV[{name}]": int(name == "MCP")}
        facts[f"OPTION[{name}]"] = "ALPHA=0.42" * (name == "MCP")
        blocks |= {f"STREAM_WIN[{name}]": windows, f"STREAM_PDF[{name}]": [pdf(values, states)]}
        blocks[f"STREAM_TREE[{name}]"] = [trees]
    data, positions = b"", {}
    for key, parts in changed(blocks).items():
        ends = len(data) + np.cumsum([0, *map(len, parts)])
        positions[key] = ",".join(f"{ends[k]}-{ends[k + 1] - 1}" for k in range(len(parts)))
        data += b"".join(parts)
    sections = {
        "GLOBAL": changed(global_gaussians),
        "STREAM": changed(facts),
        "POSITION": positions,
        "DATA": {},
    }
    header = (
        f"[{name}]\n" + "".join(f"{k}:{v}\n" for k, v in values.items())
        for name, values in sections.items()
    )
    return "".join(header).encode() + data


def engine_says(voice, labels, folder, gv=False):
    """hts_engine has no switch for global variance, so it is turned off in a copy of the voice."""
    content = voice.read_bytes()
    for name in () if gv else (b"MCP", b"LF0"):
        content = content.replace(b"USE_GV[%s]:1" % name, b"USE_GV[%s]:0" % name)
    stem = folder / "engine"
    stem.write_bytes(content)
    outputs = ["-om", f"{stem}.mgc", "-of", f"{stem}.lf0", "-ow", f"{stem}.wav"]
    ran = subprocess.run(
        ["hts_engine", "-m", stem, *outputs, labels], capture_output=True, check=True, timeout=60
    )
    assert not ran.stderr
    return _said(stem)


def we_say(fmllr, model, labels, folder, *more):
    stem = folder / "ours" / labels.stem
    words = (
        "--no-gv",
        "--timing",
        "model",
        "--parameters",
        stem.parent,
        "-j",
        1,
        "-o",
        f"{stem}.wav",
    )
    assert "Warning" not in fmllr("synthesize", model, labels, *words, *more).output
    return _said(stem)


def assert_alike(ours, theirs):
    np.testing.assert_allclose(ours.mgc, theirs.mgc, rtol=0, atol=1e-5)
    np.testing.assert_allclose(ours.lf0, theirs.lf0, rtol=0, atol=1e-5)
    assert -45 < theirs.decibels < -10
    assert ours.decibels == pytest.approx(theirs.decibels, abs=1.5)


def _said(stem):
    lf0, samples = np.fromfile(f"{stem}.lf0", "<f4"), soundfile.read(f"{stem}.wav")[0]
    mgc = np.fromfile(f"{stem}.mgc", "<f4").reshape(len(lf0), -1)
    return SimpleNamespace(mgc=mgc, lf0=lf0, decibels=10 * np.log10(samples.var()))
