"""What release 0.2.0 adds to `observations.py`: more commands, the server, and refined sound.

With that release installed, `python -m tests.release.observations_0_2 FOLDER` records what later
ones must give.
"""

import base64
import json
import sys
import tempfile
import urllib.request
from pathlib import Path

import numpy as np
import soundfile

from fmllr_tools import api
from fmllr_tools.serving.app import application
from fmllr_tools.serving.library import Library
from tests.release import observations
from tests.release.observations import FIXTURES, PLANTED, run
from tests.served import served

STORED = FIXTURES / "release-0.2.0"
SPEAKER, SINGER = STORED / "speaker.model", STORED / "singer.model"
TEXT, SONG, CHOIR = STORED / "text.txt", STORED / "song.musicxml", STORED / "choir.musicxml"
ALL_PARTS = {"part": "all"}

# A voice, its source, and the keywords of `Synthesis` and of `ScoreOptions`.
SYNTHESES = {
    "speaker-text": (SPEAKER, TEXT, {}, {}),
    "speaker-text-varied": (SPEAKER, TEXT, {"seed": 3, "speed": 1.3}, {"transpose": 2}),
    "speaker-text-glide": (SPEAKER, TEXT, {"settings": {"emotion": "neutral~happy"}}, {}),
    "speaker-text-unrefined": (SPEAKER, TEXT, {"refine": False}, {}),
    "speaker-song": (SPEAKER, SONG, {}, {}),
    "speaker-song-plain": (SPEAKER, SONG, {"settings": {"singing": "0"}}, {}),
    "speaker-song-written": (SPEAKER, SONG, {"pitch": "score"}, {}),
    "speaker-choir": (SPEAKER, CHOIR, {}, ALL_PARTS),
    "singer-song": (SINGER, SONG, {"seed": 1, "vibrato": 2.0}, {}),
    "singer-song-written": (SINGER, SONG, {"pitch": "score"}, {}),
    "singer-song-unrefined": (SINGER, SONG, {"refine": False}, {}),
    "singer-choir": (SINGER, CHOIR, {}, ALL_PARTS),
    "format-1-text": (PLANTED / "en.model", PLANTED / "en.txt", {}, {}),
    "format-1-text-refined": (PLANTED / "en.model", PLANTED / "en.txt", {"refine": True}, {}),
    "format-1-song": (observations.BASE, SONG, {}, {}),
    "format-1-song-refined": (observations.BASE, SONG, {"refine": True}, {}),
}
# The stages whose weights a later release may improve, and those that 0.2.0 did not have.
LEARNT_STAGES = (
    "phrase-breaks",
    "quiet-pauses",
    "refiner",
    "high-band",
    "singing-timbre",
    "held-notes",
)
FRAME_STEP, COEFFICIENTS = 3, 6  # of what is kept, so that the fixture stays small


def trajectories(name, **more):
    """The features of each part that is sung, or of the one that is said."""
    model, source, options, score = SYNTHESES[name]
    sound = api.synthesize(
        api.read_model(model), source, api.Synthesis(**options, **more), api.ScoreOptions(**score)
    )
    found = {}
    for title, part in (sound.parts or {"text": sound}).items():
        found[f"{title}/mgc"] = part.features.mgc[::FRAME_STEP, :COEFFICIENTS]
        found[f"{title}/f0"] = part.features.f0[::FRAME_STEP]
        found[f"{title}/bap"] = part.features.bap[::FRAME_STEP]
    return found


def json_keys(folder):
    """The path of every key that the commands of this release print."""
    commands = {
        "inspect speaker": ("inspect", SPEAKER),
        "inspect refiner": ("inspect", Path(api.__file__).with_name("voices") / "refiner.weights"),
        "voices": ("voices",),
        "phones text": ("phones", SPEAKER, TEXT),
        "phones score": ("phones", SPEAKER, SONG),
        "check": ("check", _data_with_a_silent_take(folder), "--base", SPEAKER, "-j1"),
    }
    printed = {name: json.loads(run(*words, "--json")) for name, words in commands.items()}
    return observations.json_keys(folder) | _key_paths(printed)


def routes(folder):
    """The server's methods and paths, each with its query parameters and whether it needs them."""
    paths = application(Library([], folder), "127.0.0.1", None).app.openapi()["paths"]
    return {
        f"{method.upper()} {path}": {
            p["name"]: p["required"] for p in route.get("parameters", ()) if p["in"] == "query"
        }
        for path, methods in paths.items()
        for method, route in methods.items()
    }


def served_keys(folder):
    """The keys of the server's answers. Each request has every field that the release takes."""
    score = {"name": CHOIR.name, "content": base64.b64encode(CHOIR.read_bytes()).decode()}
    playing = {"voice": "speaker", "speed": 1, "transpose": 0, "vibrato": 1}
    controls = {"controls": {"emotion": "happy"}}
    speech = {"model": "tts-1", "input": "さま", "voice": {"id": "speaker"}, "language": "ja"}
    speech |= {"speed": 1, "response_format": "wav", "stream_format": "sse"}
    requests = {
        "models": ("v1/models", None),
        "speech": ("v1/audio/speech", speech | controls),
        "state": ("studio/state", None),
        "score": ("studio/score", {"voice": "speaker", "score": score}),
        "play text": ("studio/play", playing | controls | {"text": "さま"}),
        "play score": ("studio/play", playing | {"score": score, "part": "Low", "verse": 1}),
        "takes": ("studio/takes?language=en&name=Ann", None),
        "making": ("studio/making", None),
    }
    answers = {}
    with served(folder / "studio", SPEAKER) as (address, _):
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        for name, (path, body) in requests.items():
            with opener.open(address + path, body and json.dumps(body).encode()) as response:
                lines = response.read().decode().split("\n\n")
            answers[name] = [json.loads(line.removeprefix("data: ")) for line in lines if line]
    return _key_paths(answers)


def _key_paths(values):
    return {name: sorted(set(observations.key_paths(value))) for name, value in values.items()}


def _data_with_a_silent_take(folder):
    soundfile.write(folder / "silent.wav", np.zeros(16000), 16000)
    (table := folder / "silent.tsv").write_text("id\taudio\ttext\na\tsilent.wav\tさま\n", "utf-8")
    run("extract-features", table, "--like", SPEAKER, "-j1", "-o", folder / "silent")
    return folder / "silent"


def record(target):
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        interface = {
            "commands": observations.commands(),
            "api": observations.signatures(),
            "json_keys": json_keys(folder),
            "routes": routes(folder),
            "served_keys": served_keys(folder),
        }
    arrays = {f"{name}/{key}": a for name in SYNTHESES for key, a in trajectories(name).items()}
    np.savez_compressed(target / "results.npz", **arrays)
    text = observations.entry_a_line(interface, 2)
    (target / "interface.json").write_text(text + "\n", encoding="utf-8")


if __name__ == "__main__":
    record(Path(sys.argv[1]))
