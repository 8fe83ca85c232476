"""Speed beside HTS, SPTK and hts_engine: the same input, one core each, then ours on two."""

import re
import shlex
import shutil
import statistics
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile

from benchmarks import engine, mlsa, speakers
from benchmarks.distortion import warped_mcd_db
from benchmarks.parts import Benchmark, Figures, Results
from benchmarks.processes import FMLLR, fmllr, run, timed_fmllr, typical, usable_cores
from benchmarks.tables import at_least, at_most, figure, lead, ratio, table
from benchmarks.workspace import SLT_TRAIN, Skipped, Workspace, where, write_rows
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.formats.parameters import read_parameters
from fmllr_tools.model.hts_voices import import_voice
from fmllr_tools.model.storage import read_model
from fmllr_tools.synthesis.options import Synthesis
from fmllr_tools.synthesis.rendering import synthesize as synthesis

SPTK_STEPS = (
    "frame -l 400 -p 80",
    "window -l 400 -L 512 -w 1",
    "mcep -l 512 -m 24 -a 0.42 -e 1e-8",
)
SPTK_RATE = 16000
SPOKEN, AGREEING, COMPARED, COMPILED_ON = 100, 50, 5, 4  # sentences
TIED_PASS = re.compile(r"Tied pass \d+: log likelihood")
MOST_DB_ABOVE_HTS = 0.02
LEAST_GAIN_OF_TWO_CORES = 1.7

# The job, our part, the peer, its part, the least ratio and the aim.
JOBS = (
    ("`train-base`", ("train-ours",), "HTS", ("train-hts",), 60, None),
    (
        "One tied EM pass of `train-base`",
        ("train-ours", "pass"),
        "HERest",
        ("train-hts", "pass"),
        10,
        25,
    ),
    (
        "`accumulate`, start-up included",
        ("accumulate-ours",),
        "HERest",
        ("train-hts", "pass"),
        None,
        None,
    ),
    ("`adapt`, start-up included", ("adapt-ours",), "HTS", ("adapt-hts",), 10, None),
    ("`extract-features`", ("extract-ours",), "SPTK", ("extract-sptk",), 3, 6),
    ("`synthesize`", ("synthesize-ours",), "hts_engine", ("synthesize-engine",), 1, 3),
    (
        "`synthesize --vocoder world`",
        ("synthesize-ours", "world"),
        "hts_engine",
        ("synthesize-engine",),
        None,
        None,
    ),
)


def benchmark(space: Workspace) -> Benchmark:
    sentences = adaptation_sentences(space)
    parts = {
        "extract-ours": partial(extract, 1),
        "extract-two": partial(extract, 2),
        "extract-sptk": sptk,
        "train-ours": partial(train, 1),
        "train-two": partial(train, 2),
        "accumulate-ours": accumulate,
        "adapt-ours": adapt,
        "synthesize-ours": synthesize,
        "synthesize-engine": hts_engine,
        "imported": imported,
        "mlsa": mlsa.compare,
        "compile": compiling,
        "train-hts": speakers.hts_trained,
        "adapt-hts": partial(speakers.hts_adapted, sentences),
    }
    return Benchmark("speed", parts, report)


def adaptation_sentences(space: Workspace) -> int:
    return space.size(50, 5)


def extract(cores: int, space: Workspace) -> Figures:
    _need(cores)
    folder, rows = space.scratch(f"extract-{cores}"), _analysed(space)
    words = "extract-features", write_rows(folder / "corpus.tsv", rows), "--language", "en"
    found = timed_fmllr(*words, output=folder / "data", cores=cores, once=space.quick)
    return found.cost | {
        "audio_seconds": round(sum(soundfile.info(row["audio"]).duration for row in rows))
    }


def sptk(space: Workspace) -> Figures:
    """The audio is decoded beforehand, outside its time."""
    if not shutil.which("sptk"):
        raise Skipped("sptk is not on the PATH. Install Debian's sptk.")
    folder, lines, samples = space.scratch("sptk"), [], 0
    for row in _analysed(space):
        (audio := 32768 * read_audio(Path(row["audio"]), SPTK_RATE)).tofile(
            folder / f"{row['id']}.raw"
        )
        name, (first, *rest) = shlex.quote(row["id"]), (f"sptk {step}" for step in SPTK_STEPS)
        lines.append(f"{first} {name}.raw | {' | '.join(rest)} > {name}.mgc")
        samples += len(audio)
    found = typical(
        partial(run, *engine.script(folder / "run.sh", lines), folder=folder), once=space.quick
    )
    return found.cost | {"audio_seconds": round(samples / SPTK_RATE)}


def train(cores: int, space: Workspace) -> Figures:
    """A pass is the median time between the reports of successive tied passes."""
    _need(cores)
    path = space.scratch("train") / f"{cores}.model"
    words = (
        "train-base",
        space.data("arctic").folder,
        *where(SLT_TRAIN),
        "--questions",
        space.questions(),
    )
    found = timed_fmllr(*words, output=path, cores=cores, once=space.quick)
    ends, voice = [time for time, line in found.lines if TIED_PASS.match(line)], read_model(path)
    return found.cost | {
        "pass": {"seconds": round(statistics.median_low(b - a for a, b in pairwise(ends)), 4)},
        "leaves": {name: len(stream.means) for name, stream in voice.streams.items()},
        "warped_mcd_db": speakers.distortion(voice, space.data("arctic", *speakers.SLT_TEST)),
    }


def accumulate(space: Workspace) -> Figures:
    words = "accumulate", space.slt_file(), space.data("arctic").folder, *where(SLT_TRAIN)
    return timed_fmllr(
        *words, output=space.scratch("accumulate") / "slt.stats", once=space.quick
    ).cost


def adapt(space: Workspace) -> Figures:
    path, ranks = (
        space.scratch("adapt") / "bdl.model",
        ",".join(map(str, range(1, adaptation_sentences(space) + 1))),
    )
    words = (
        "adapt",
        space.slt_file(),
        space.data("arctic").folder,
        *where([*speakers.BDL_TRAIN, f"rank={ranks}"]),
    )
    cost = timed_fmllr(*words, output=path, once=space.quick).cost
    return cost | {
        "warped_mcd_db": speakers.distortion(
            read_model(path), space.data("arctic", *speakers.BDL_TEST)
        )
    }


def synthesize(space: Workspace) -> Figures:
    """With hts_engine's own voice, and so at its rate and order."""
    folder, rows = space.scratch("synthesize"), _spoken(space)
    fmllr("import", engine.voice(), "-o", voice := folder / "slt.model")

    def saying(count: int) -> tuple[object, ...]:
        (ids := folder / f"{count}.ids").write_text(
            "".join(f"{row['id']}\n" for row in rows[:count])
        )
        return "synthesize", voice, space.data("arctic").folder, "-S", ids, "--timing", "model"

    figures: Figures = {}
    for vocoder in ("mlsa", "world"):
        found = timed_fmllr(
            *saying(len(rows)), "--vocoder", vocoder, output=folder / vocoder, once=space.quick
        )
        figures[vocoder] = found.cost | {"audio_seconds": _seconds_in(folder / vocoder)}
    figures |= figures.pop("mlsa")
    if shutil.which("hts_engine"):
        fmllr(*saying(COMPARED), "--parameters", folder / "ours", "-o", folder / "compared")
        run(*engine.speaking(rows[:COMPARED], folder / "theirs", ("mgc",)))
        width = read_model(voice).analysis.coefficients
        theirs, ours = (
            [read_parameters(folder / side / f"{row['id']}.mgc", width) for row in rows[:COMPARED]]
            for side in ("theirs", "ours")
        )
        figures["db_from_hts_engine"] = warped_mcd_db(zip(theirs, ours, strict=True))
    return figures


def imported(space: Workspace) -> Figures:
    """The worst of 50 sentences, each with its voice's global variance."""
    folder, rows = space.scratch("imported"), _spoken(space)[:AGREEING]
    run(*engine.speaking(rows, folder, ("wav", "lf0")))
    voice, worst = import_voice(engine.voice()), []
    for row in rows:
        ours = synthesis(voice, Path(row["labels"]), Synthesis(timing="model"))
        theirs = np.fromfile(folder / f"{row['id']}.lf0", "<f4")
        level = ours.samples.std() / soundfile.read(folder / f"{row['id']}.wav")[0].std()
        spread = np.log(ours.features.f0[ours.features.f0 > 0]).std() / theirs[theirs > 0].std()
        worst.append(np.abs([100 * (spread - 1), 20 * np.log10(level)]))
    return dict(zip(("spread_percent", "level_db"), np.max(worst, axis=0).tolist(), strict=True))


def hts_engine(space: Workspace) -> Figures:
    folder = space.scratch("hts_engine")
    found = typical(partial(run, *engine.speaking(_spoken(space), folder)), once=space.quick)
    return found.cost | {"audio_seconds": _seconds_in(folder)}


def compiling(space: Workspace) -> Figures:
    """Each command in turn on a few sentences, with no compiled code on disk and then with it."""
    figures: Figures = {}
    with tempfile.TemporaryDirectory(dir=space.scratch("compile")) as name:
        folder, variables = Path(name), {"NUMBA_CACHE_DIR": f"{name}/cache"}
        corpus = write_rows(folder / "corpus.tsv", space.rows("slt-text")[:COMPILED_ON])
        for state in ("first", "later"):
            data, base, voice, sound = (
                folder / state / file for file in ("data", "base.model", "a.model", "wav")
            )
            for words in (
                ("extract-features", corpus, "--language", "en", "-o", data),
                ("train-base", data, "-o", base),
                ("adapt", base, data, "-o", voice),
                ("synthesize", voice, data, "-o", sound),
            ):
                figures.setdefault(words[0], {})[state] = round(
                    run(*FMLLR, *words, variables=variables).seconds, 2
                )
    return figures


def report(results: Results, _: Path) -> Iterator[str]:
    rows = []
    for job, our_part, peer, their_part, least, aim in JOBS:
        ours, theirs = (figure(results, *part) or {} for part in (our_part, their_part))
        times = ratio(theirs.get("seconds"), ours.get("seconds"))
        costs = (side.get(key) for side in (ours, theirs) for key in ("seconds", "peak_mb"))
        rows.append([job, peer, *costs, times, least, aim, least and at_least(times, least)])
    yield "## One core each"
    header = [
        "Job",
        "Peer",
        "Ours, s",
        "Ours, MB",
        "Peer, s",
        "Peer, MB",
        "Ratio",
        "At least",
        "Aim",
        "Met",
    ]
    yield table(header, rows)
    yield "## Quality"
    yield table(["Measure", "Ours", "Peer", "Met"], _quality(results))
    yield "## Two cores"
    rows = []
    for job, name in (("`extract-features`", "extract"), ("`train-base`", "train")):
        one, two = (figure(results, f"{name}-{side}", "seconds") for side in ("ours", "two"))
        rows.append(
            [job, one, two, ratio(one, two), at_least(ratio(one, two), LEAST_GAIN_OF_TWO_CORES)]
        )
    yield table(["Job", "One, s", "Two, s", "Ratio", f"At least {LEAST_GAIN_OF_TWO_CORES}"], rows)
    yield "## The MLSA kernel"
    vectors, plain = (figure(results, "mlsa", name) for name in ("vectors", "plain"))
    yield table(
        ["LLVM vectors, s", "Ordinary Numba, s", "Ratio"], [[vectors, plain, ratio(plain, vectors)]]
    )
    yield "## Compiling, on the first run only"
    compiled = results.get("compile", {}).items()
    rows = [[f"`{name}`", s["first"], s["later"], s["first"] - s["later"]] for name, s in compiled]
    yield table(["Command, in this order", "First, s", "Later, s", "Compiling, s"], rows)


def _quality(results: Results) -> Iterator[list[object]]:
    def pair(job: str, peer: str, *keys: str) -> list[float | None]:
        return [figure(results, f"{job}-{side}", *keys) for side in ("ours", peer)]

    trained = pair("train", "hts", "warped_mcd_db")
    met = at_most(lead(*trained), MOST_DB_ABOVE_HTS)
    yield [f"Trained: `warped_mcd_db`, at most {MOST_DB_ABOVE_HTS} above", *trained, met]
    for stream in ("mgc", "lf0", "dur"):
        yield [f"Trained: {stream} leaves", *pair("train", "hts", "leaves", stream), None]
    yield ["Adapted: `warped_mcd_db`", *pair("adapt", "hts", "warped_mcd_db"), None]
    for title, key, most in (
        ("pitch spread, %", "spread_percent", 10),
        ("level, dB", "level_db", 1.5),
    ):
        found = figure(results, "imported", key)
        yield [
            f"Imported: {title} off hts_engine's, at most {most}",
            found,
            None,
            at_most(found, most),
        ]
    yield ["Seconds analysed", *pair("extract", "sptk", "audio_seconds"), None]
    yield ["Seconds synthesized", *pair("synthesize", "engine", "audio_seconds"), None]
    yield [
        "Synthesized: dB from hts_engine's cepstra",
        *pair("synthesize", "engine", "db_from_hts_engine"),
        None,
    ]


def _need(cores: int) -> None:
    if usable_cores() < cores:
        raise Skipped(f"it needs {cores} cores.")


def _analysed(space: Workspace) -> list[dict[str, str]]:
    return space.slt_rows()[: space.size(None, COMPARED)]


def _spoken(space: Workspace) -> list[dict[str, str]]:
    return space.slt_rows()[: space.size(SPOKEN, COMPARED)]


def _seconds_in(folder: Path) -> int:
    return round(sum(soundfile.info(path).duration for path in folder.glob("*.wav")))
