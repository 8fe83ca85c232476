"""ARCTIC: a voice of slt and its adaptation to bdl, by HTS and by us, scored alike."""

from collections.abc import Sequence
from pathlib import Path

from benchmarks.distortion import folder_distortion, warped_mcd_db
from benchmarks.hts import adaptation, training
from benchmarks.hts.folder import PROGRAMS, Labels
from benchmarks.parts import Figures
from benchmarks.processes import fmllr
from benchmarks.workspace import SLT_TRAIN, Skipped, Workspace, digest, some
from fmllr_tools.adaptation.em import adapt
from fmllr_tools.controls.values import ControlValues
from fmllr_tools.corpus.data import Data
from fmllr_tools.model.storage import read_model
from fmllr_tools.model.voice import Model
from fmllr_tools.synthesis.generation import generate
from fmllr_tools.synthesis.options import Synthesis

SLT_TEST = ("speaker=slt", "set=test")
BDL_TRAIN = ("speaker=bdl", "set=train")
BDL_TEST = ("speaker=bdl", "set=test")


def distortion(voice: Model, test: Data) -> float:
    """On the labels' phone times if they have any, as HTS is."""
    options = Synthesis(gv=False)
    return warped_mcd_db(
        (u.features().mgc, generate(voice, u.script(), ControlValues.of(u), options).features.mgc)
        for u in test.utterances
    )


def ours_adapted(sentences: int, space: Workspace, start: int = 0) -> Figures:
    voice = read_model(space.slt_file())
    if sentences:
        voice = adapt(voice, some(space.data("arctic", *BDL_TRAIN), sentences, start))
    return {"warped_mcd_db": distortion(voice, space.data("arctic", *BDL_TEST))}


def hts_trained(space: Workspace) -> Figures:
    return _hts_voice(space)[1]


def hts_adapted(sentences: int, space: Workspace) -> Figures:
    voice, trained = _hts_voice(space)
    train, test = some(space.data("arctic", *BDL_TRAIN), sentences), space.data("arctic", *BDL_TEST)

    def run(folder: Path) -> Figures:
        labels = _labels(space, train), _labels(space, test)
        figures = adaptation.adapt(folder, _programs(space), voice, _features(space), *labels)
        return figures | {"warped_mcd_db": folder_distortion(test, folder / "generated")}

    return space.made(f"hts-bdl-{sentences}", run, trained["inputs"] + _key(space, [train, test]))[
        1
    ]


def _hts_voice(space: Workspace) -> tuple[Path, Figures]:
    """Kept for as long as the features, labels and questions stay the same, since it is slow to
    train.
    """
    _programs(space)
    train, test = space.data("arctic", *SLT_TRAIN), space.data("arctic", *SLT_TEST)
    key = _key(space, [train, test])

    def run(folder: Path) -> Figures:
        every = {
            line.split()[-1]
            for lines in _labels(space, space.data("arctic")).values()
            for line in lines
        }
        labels = _labels(space, train), _labels(space, test)
        figures = training.train(
            folder, _programs(space), _features(space), space.questions(), *labels, every
        )
        return figures | {
            "warped_mcd_db": folder_distortion(test, folder / "generated"),
            "inputs": key,
        }

    return space.made("hts-slt", run, key)


def _programs(space: Workspace) -> Path:
    if space.hts_bin is None:
        raise Skipped("HTS is absent. Set HTS_BIN to the folder of its programs.")
    for name in (name for name in PROGRAMS if not (space.hts_bin / name).is_file()):
        raise Skipped(
            f"{space.hts_bin} has no {name}. Set HTS_BIN to the folder of the HTS programs."
        )
    return space.hts_bin


def _features(space: Workspace) -> Path:
    data = space.data("arctic").folder
    return space.made(
        "arctic-sptk", lambda folder: fmllr("export", data, "--format", "sptk", "-o", folder).cost
    )[0]


def _label_files(space: Workspace, data: Data) -> dict[str, Path]:
    files = {row["id"]: Path(row["labels"]) for row in space.rows("arctic")}
    return {utterance.id: files[utterance.id] for utterance in data.utterances}


def _labels(space: Workspace, data: Data) -> Labels:
    texts = {name: path.read_text() for name, path in _label_files(space, data).items()}
    return {
        name: [" ".join(line.split()) for line in text.strip().splitlines()]
        for name, text in texts.items()
    }


def _key(space: Workspace, selections: Sequence[Data]) -> str:
    folder, labels = (
        _features(space),
        {n: p for data in selections for n, p in _label_files(space, data).items()},
    )
    features = (folder / f"{name}.{stream}" for name in labels for stream in ("mgc", "lf0"))
    return digest([space.questions(), *labels.values(), *features])
