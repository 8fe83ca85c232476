"""Imports hts_engine's .htsvoice files as models, and exports models as such files."""

import logging
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.dsp.cepstrum import DB_PER_NEPER
from fmllr_tools.dsp.features import INTEGER_SCALE
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.formats.htsvoice import Clustered, HtsStream, HtsVoice, read_htsvoice
from fmllr_tools.formats.htsvoice_trees import Tree, damaged
from fmllr_tools.formats.questions import Question
from fmllr_tools.formats.tables import parse_number
from fmllr_tools.frontend.contexts.open_jtalk_questions import with_open_jtalk_patterns
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.labelled import phone_name
from fmllr_tools.frontend.script import PAUSE, PAUSE_NAMES
from fmllr_tools.model.bandwidth import with_spectrum_converted
from fmllr_tools.model.label_layouts import OPEN_JTALK, Layout
from fmllr_tools.model.phone_embeddings import with_phone_embeddings
from fmllr_tools.model.speaker import Average, SpeakerStatistics
from fmllr_tools.model.streams import PitchStream, Stream, full_scale_of
from fmllr_tools.model.trees import STATES, Forest, Tying
from fmllr_tools.model.variance_tree import VarianceTree
from fmllr_tools.model.voice import Model

log = logging.getLogger(__name__)

INTEGER_GAIN = math.log(INTEGER_SCALE)  # nepers that 16-bit integer samples add to c0
DELTA_WINDOWS = ((1.0,), (-0.5, 0.0, 0.5), (1.0, -2.0, 1.0))
# Standard deviation of the global variance between utterances, as a share of its mean. The value
# follows the HTS demo's voice.
GV_DEVIATION = 0.3
LEAST_VARIANCE = 1e-12  # replaces a variance of 0, which hts_engine allows and we divide by
MOST_PHONES = 2000  # far more than any language has; bounds the work that a file can cause

# The format does not say how a voice was analysed, so our exports record these settings in the
# file's comment. Other voices are assumed to have these values, which follow the HTS demo.
_HTS_ANALYSIS = {
    "envelope": "mcep",
    "window": "blackman",
    "window_ms": 25.0,
    "f0_min": 60.0,
    "f0_max": 1100.0,
}
_COMMENT = "fmllr"
_NAMED_PHONE = re.compile(r"\*(?:-([^*?]+)\+|\^([^*?]+)-|\+([^*?]+)=)\*")


def gain_to_hts(model: Model) -> float:
    """Return the nepers to add to c0 for the voice's gain and for HTS's scale of 16-bit samples."""
    return math.log(INTEGER_SCALE / model.full_scale) + model.gain_db / DB_PER_NEPER


def import_voice(path: Path, wanted: Analysis | None = None) -> Model:
    """Read an .htsvoice file as a model.

    The model keeps the voice's own analysis, unless `wanted` gives one to convert it to. Either way
    it has no aperiodicity.
    """
    voice = read_htsvoice(path)
    try:
        model = from_hts(voice, wanted)
    except FmllrError as error:
        raise FmllrError(f"{path}: {error}") from None
    if extra := [repr(stream.name) for stream in voice.streams[2:]]:
        log.warning(
            "%s: the stream %s is left out; only spectrum, pitch and durations are read.",
            path,
            listing(extra),
        )
    return model


def from_hts(voice: HtsVoice, wanted: Analysis | None = None) -> Model:
    """Convert a parsed HTS voice to a model. See `import_voice` for `wanted`."""
    _check_importable(voice)
    spectrum, pitch = voice.streams[:2]
    parts = {"mgc": spectrum.states, "lf0": pitch.states, "dur": voice.durations}
    questions: dict[Question, int] = {}
    forests, streams = {}, {}
    for name, part in parts.items():
        forests[name], rows = _imported_forest(part, questions)
        streams[name] = _imported_stream(rows, multi_space=name == "lf0")
    means = streams["mgc"].means.copy()
    means[:, 0, 0] -= INTEGER_GAIN
    streams["mgc"] = replace(streams["mgc"], means=means)
    global_variance = None
    if spectrum.global_variance:
        rows = spectrum.global_variance.rows[0]
        global_variance = Average(1, rows[:, : spectrum.length].mean(axis=0, dtype=float))
    trees = {"mgc": _imported_variance_tree(spectrum), "lf0": _imported_variance_tree(pitch)}
    phones = _named_phones(question for part in parts.values() for question in part.questions)
    tying = Tying(tuple(questions), forests, phones, reads_labels=True)
    model = Model(
        _analysis(voice),
        FrontEnd(),
        tying,
        streams,
        speaker=SpeakerStatistics(global_variance=global_variance),
        full_scale=full_scale_of(streams["mgc"]),
        variance_trees={name: tree for name, tree in trees.items() if tree},
    )
    if wanted:
        model = with_spectrum_converted(model, replace(wanted, aperiodicity=False))
    return with_phone_embeddings(model.with_language())


def fixed_for_export(model: Model, settings: Mapping[str, str]) -> Model:
    """Remove from a voice what an .htsvoice cannot hold: controls, and pitch relative to notes.

    The controls in `settings` are fixed, and the other built-in ones are averaged out. A singer
    keeps to the `pitch` that is set, or else to the singer's mean pitch.
    """
    folded, hertz = model.fold(settings), parse_number(settings.get("pitch", ""))
    if characters := sorted({each.name for each in folded.portable if each.is_fixed}):
        raise FmllrError(
            f"an .htsvoice holds only Gaussians, and not the portable {listing(characters)}. "
            "Export the voice as it is without that setting."
        )
    if folded.portable:
        lent = sorted({each.name for each in folded.portable})
        log.warning("an .htsvoice has no controls, so %s are left out.", listing(lent))
        folded = replace(folded, portable=())
    if built_in := [name for name in folded.variables if name in BUILT_INS]:
        log.info("An .htsvoice has no controls, so %s are averaged out.", listing(built_in, 4))
    fixed = folded.with_streams({name: s.averaged() for name, s in folded.streams.items()})
    pitch = fixed.pitch_as(False, hertz if hertz and hertz > 0 else None)
    return fixed.with_streams({"lf0": pitch})


def to_hts(model: Model, gv: bool = True) -> HtsVoice:
    """Convert a model to an HTS voice, dropping aperiodicity and averaging out built-in controls.

    The model's other controls must already be fixed. With `gv`, the global variance is included.
    """
    model = fixed_for_export(model, {})
    _check_exportable(model)
    analysis, tying, spectrum = model.analysis, model.tying, model.streams["mgc"]
    layout = exported_layout(model)
    if layout and not tying.reads_labels:
        questions = with_open_jtalk_patterns(tying.questions, tying.phone_map)
        tying = replace(tying, questions=tuple(questions))
    means = spectrum.means.copy()
    means[:, 0, 0] += gain_to_hts(model)
    streams = {**model.streams, "mgc": replace(spectrum, means=means)}
    mgc, lf0, durations = (
        _exported_trees(tying.questions, tying.forests[name], _exported_rows(streams[name]))
        for name in ("mgc", "lf0", "dur")
    )
    # No tree asks this question. It tells `import` which phones training saw.
    seen = Question("C-seen", tuple(f"*-{phone}+*" for phone in tying.phones))
    variance = None
    if gv and model.speaker.global_variance:
        natural = model.speaker.global_variance.mean
        variance = Clustered(
            (), [Tree(~0, ())], [np.r_[natural, (GV_DEVIATION * natural) ** 2][None]]
        )
    stored = {
        name: _exported_variance_tree(tree) for name, tree in model.variance_trees.items() if gv
    }
    return HtsVoice(
        analysis.sample_rate,
        round(analysis.hop),
        replace(durations, questions=[*durations.questions, seen]),
        [
            HtsStream(
                "MCP",
                analysis.coefficients,
                False,
                DELTA_WINDOWS,
                f"ALPHA={analysis.alpha}",
                mgc,
                stored.get("mgc", variance),
            ),
            HtsStream("LF0", 1, True, DELTA_WINDOWS, "", lf0, stored.get("lf0")),
        ],
        [f"*-{name}+*" for name in sorted(PAUSE_NAMES)],
        " ".join([_COMMENT, *(f"{name}={getattr(analysis, name)}" for name in _HTS_ANALYSIS)]),
        layout.format if layout else "HTS",
    )


def exported_layout(model: Model) -> Layout | None:
    """Return the layout of the HTS labels that the exported voice will read, if it is a known one.

    The exported voice always reads the labels that `synthesize --labels` writes.
    """
    is_japanese = model.front_end.language == OPEN_JTALK.language
    return model.tying.layout if model.tying.reads_labels or not is_japanese else OPEN_JTALK


def _imported_variance_tree(stream: HtsStream) -> VarianceTree | None:
    if stream.global_variance is None:
        return None
    questions: dict[Question, int] = {}
    forest, rows = _imported_forest(stream.global_variance, questions)
    if (rows < 0).any():
        raise damaged("a global variance is negative")
    return VarianceTree(tuple(questions), forest, rows.reshape(len(rows), 2, -1).astype(float))


def _exported_variance_tree(tree: VarianceTree) -> Clustered:
    return _exported_trees(
        tree.questions, tree.forest, tree.gaussians.reshape(len(tree.gaussians), -1)
    )


def _check_importable(voice: HtsVoice) -> None:
    remedy = "Give a voice built with the HTS demo's defaults."
    is_multi_space = [stream.multi_space for stream in voice.streams[:2]]
    if is_multi_space != [False, True] or voice.streams[1].length != 1:
        raise FmllrError(f"its first streams are not a spectrum and a multi-space log F0. {remedy}")
    if (states := len(voice.streams[0].states.trees)) != STATES:
        raise FmllrError(f"has {states} states a phone, but fmllr's models have {STATES}. {remedy}")
    if _option(voice.streams[0], "GAMMA"):
        raise FmllrError(
            f"its spectrum is line spectral pairs (GAMMA is not 0), not a mel-cepstrum. {remedy}"
        )
    for stream in voice.streams[:2]:
        if stream.windows != DELTA_WINDOWS:
            raise FmllrError(
                f"the windows of {stream.name!r:.20} are not 1; -0.5 0 0.5; and 1 -2 1. {remedy}"
            )


def _check_exportable(model: Model) -> None:
    if unset := sorted(model.variables):
        wanted = " ".join(f"--set {name}=VALUE" for name in unset)
        raise FmllrError(
            f"an .htsvoice cannot hold controls left unset ({listing(unset)}). "
            f"Fix them with {wanted}."
        )
    if not math.isclose(model.analysis.hop, round(model.analysis.hop)):
        raise FmllrError(
            f"its frame shift is {model.analysis.hop:g} samples, "
            "but an .htsvoice needs a whole number. "
            "Analyse with another sample_rate or shift_ms."
        )


def _option(stream: HtsStream, name: str) -> float:
    """Read a number from a stream's options. As in hts_engine, a missing one is 0."""
    given = re.search(rf"{name}=([^,\s]*)", stream.option)
    try:
        return float(given[1]) if given else 0.0
    except ValueError:
        raise damaged(f"{name} is not a number") from None


def _analysis(voice: HtsVoice) -> Analysis:
    settings = dict(_HTS_ANALYSIS)
    if voice.comment.startswith(f"{_COMMENT} "):
        for name, word, number in re.findall(
            r" (\w+)=(?:([a-z]+)|([0-9]+\.[0-9]+))", voice.comment
        ):
            settings[name] = word or float(number)
    settings |= {
        "sample_rate": voice.sample_rate,
        "shift_ms": 1000 * voice.frame_period / voice.sample_rate,
        "coefficients": voice.streams[0].length,
        "alpha": _option(voice.streams[0], "ALPHA"),
        "aperiodicity": False,
    }
    try:
        return Analysis.from_dict(settings)
    except FmllrError as error:
        raise FmllrError(f"its analysis is not one that fmllr can do: {error}") from None


def _named_phones(questions: Iterable[Question]) -> tuple[str, ...]:
    """Collect the phones that the questions name, since the format has no list of phones.

    A phone counts whether it is asked about as the centre phone or as a neighbour.
    """
    found = (
        _NAMED_PHONE.fullmatch(pattern) for question in questions for pattern in question.patterns
    )
    names = {phone_name(match[match.lastindex or 0]) for match in found if match}
    if len(names) > MOST_PHONES:
        raise FmllrError(f"its questions name over {MOST_PHONES} phones. Give a voice with fewer.")
    return tuple(sorted({PAUSE, *(name for name in names if not name.lstrip("-").isdecimal())}))


def _imported_forest(part: Clustered, questions: dict[Question, int]) -> tuple[Forest, Array]:
    """Join HTS trees into one forest, and return it with a row of parameters for each leaf.

    `questions` gives each question's number. New questions are added to it.
    """
    roots, nodes, rows = [], list[Sequence[int]](), list[Array]()
    for tree, gaussians in zip(part.trees, part.rows, strict=True):
        links = np.array([tree.root, *(link for node in tree.nodes for link in node[1:])])
        leaves = np.flatnonzero(links < 0)
        leaves = leaves[np.argsort(~links[leaves], kind="stable")]
        first = len(rows)
        rows.extend(gaussians[~links[leaves]])
        links += len(nodes)
        links[leaves] = ~np.arange(first, len(rows))
        roots.append(links[0])
        asked = [questions.setdefault(node[0], len(questions)) for node in tree.nodes]
        nodes.extend(zip(asked, links[1::2], links[2::2], strict=True))
    forest = Forest(np.array(roots, np.int64), np.array(nodes, np.int64).reshape(-1, 3))
    return forest, np.array(rows)


def _imported_stream(rows: Array, multi_space: bool) -> Stream:
    width = rows.shape[1] // 2
    means, variances, weights = np.split(rows, [width, 2 * width], axis=1)
    if (
        (variances < 0).any()
        or (weights < 0).any()
        or (weights > 1).any()
        or (np.abs(means) > 1e6).any()
    ):
        raise damaged("a mean, variance or voiced weight is out of range")
    gaussians = means[:, None], np.maximum(variances, LEAST_VARIANCE)
    if multi_space:
        return PitchStream(*gaussians, voiced=weights.repeat(width, axis=1))
    return Stream(*gaussians)


def _exported_rows(stream: Stream) -> Array:
    values = np.c_[stream.means[:, 0], stream.variances]
    return np.c_[values, stream.voiced[:, 0]] if isinstance(stream, PitchStream) else values


def _exported_trees(questions: Sequence[Question], forest: Forest, values: Array) -> Clustered:
    """Split a forest into HTS trees, each of which numbers its own nodes and leaves from 0."""
    trees, rows = [], []
    nodes = forest.nodes.tolist()
    for root in forest.roots.tolist():
        links = [root]
        for link in links:  # a breadth-first walk: the list grows during the loop
            if link >= 0:
                links += nodes[link][1:]
        inner = sorted(link for link in links if link >= 0)
        leaves = sorted(~link for link in links if link < 0)
        local = {link: k for k, link in enumerate(inner)}
        local |= {~leaf: ~k for k, leaf in enumerate(leaves)}
        asked = (nodes[link] for link in inner)
        trees.append(
            Tree(local[root], [(questions[q], local[no], local[yes]) for q, no, yes in asked])
        )
        rows.append(values[leaves])
    return Clustered([questions[q] for q in np.unique(forest.nodes[:, 0])], trees, rows)
