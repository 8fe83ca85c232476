"""Parses `--control` words into each stream's terms. The words are never evaluated as code."""

import logging
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np

from fmllr_tools import limits
from fmllr_tools.choices import STREAMS
from fmllr_tools.controls.built_ins import BUILT_INS
from fmllr_tools.controls.terms import Factor, Kind, Term
from fmllr_tools.controls.vector import Controls
from fmllr_tools.corpus.columns import MANNER_COLUMNS, VERBATIM
from fmllr_tools.corpus.data import Data, Utterance, read_data
from fmllr_tools.corpus.score_matching.note_finding import seems_sung
from fmllr_tools.errors import FmllrError, listing, suggest
from fmllr_tools.formats.tables import parse_number

log = logging.getLogger(__name__)

AUTO, NONE = "auto", "none"
PAPER_CONTROLS = ("log:pitch", "log:duration")
CONTROL_COLUMNS = (*MANNER_COLUMNS, "speaker")
# Of a sample of songs, this share may seem spoken. Of even a slow reader's takes, 0.6 do.
SUNG_SAMPLE, MOST_SPOKEN_SHARE = 10, 0.35
# Song spends more than this share of its time in such long phones; speech, under half of that.
LONG_PHONE_SECONDS, LONG_PHONES_SHARE = 0.2, 0.25
COLUMN_KNOTS = 5  # default knots of a spline over a column: its range, cut into quarters

_KINDS: Mapping[str, Kind] = {"log": "log", "spline": "spline", "level": "level"}
_NEIGHBOURS = "previous_phone*phone_onset next_phone*phone_offset"
# What `--control auto` gives each stream, for songs and for speech.
_SONG_CONTROLS = {
    "mgc": "spline:pitch spline:phone_length spline:phone_position spline:phone_time "
    "spline:phone_left "
    "spline:phrase_time spline:phrase_left interval_in interval_out "
    f"this_phone previous_phone next_phone {_NEIGHBOURS}",
    "lf0": "log:pitch log:duration spline:note_time spline:note_left interval_in*spline:note_time "
    "interval_out*spline:note_left spline:phone_position spline:phrase_time spline:phrase_left "
    "this_phone",
    "bap": "log:pitch log:phone_length spline:phone_position spline:phrase_left this_phone",
    "dur": "duration log:duration log:pitch this_phone previous_phone next_phone",
}
# Songs that have no notes get the song's terms that need none.
_UNSCORED_SONG_CONTROLS = {
    "mgc": "spline:phone_length spline:phone_position spline:phone_time spline:phone_left "
    f"spline:phrase_time spline:phrase_left this_phone previous_phone next_phone {_NEIGHBOURS}",
    "lf0": "phrase_position spline:phrase_left",
    "bap": "log:phone_length spline:phone_position spline:phrase_left this_phone",
    "dur": "this_phone previous_phone next_phone",
}
_SPEECH_CONTROLS = {
    "mgc": f"log:phone_length phone_position spline:phrase_left {_NEIGHBOURS}",
    "lf0": "phrase_position spline:phrase_left",
    "bap": "",
    "dur": "",
}


def parse_controls(
    words: Sequence[str], data: Data, streams: Collection[str]
) -> dict[str, Controls]:
    """Parse `--control` words into the controls of each of these streams.

    A word is `TERM`, `STREAM/TERM`, `auto` or `none`. A term is factors joined by `*`. A term that
    names no stream goes to all of them, except that durations get no term that depends on timing.
    """
    if isinstance(words, str):
        raise FmllrError(f"--control {words}: the controls are a list of words. Give ['{words}'].")
    source, terms = _Variables(data), {name: list[Term]() for name in streams}
    words = [word.strip().lower() for word in words]
    if NONE in words and len(set(words)) > 1:
        raise FmllrError(
            "--control none: cannot go with other controls. Leave one or the other out."
        )
    for word in words:
        if word == AUTO:
            for name in streams:
                terms[name] += map(source.term, source.automatic[name])
        elif word != NONE:
            stream, slash, rest = word.partition("/")
            names_stream = bool(slash) and stream in STREAMS
            term = source.term(rest if names_stream else word)
            needs_timing = any(
                f.variable in BUILT_INS and BUILT_INS[f.variable].needs_timing for f in term.factors
            )
            needs_timing |= any(f.variable in source.curves for f in term.factors)
            if names_stream and stream == "dur" and needs_timing:
                raise FmllrError(
                    f"--control {word}: durations cannot depend on timing. "
                    "Use it on another stream."
                )
            for name in streams:
                if names_stream and name != stream:
                    continue
                if name != "dur" or not needs_timing:
                    terms[name].append(term)
    return {name: _checked(name, tuple(dict.fromkeys(some))) for name, some in terms.items()}


def control_columns(data: Data) -> list[str]:
    """Make a `level:` term of each of CONTROL_COLUMNS that is always filled in and that varies."""
    values = {
        name: {u.columns.get(name, "").lower() for u in data.utterances} for name in CONTROL_COLUMNS
    }
    return [f"level:{name}" for name, found in values.items() if len(found) > 1 and all(found)]


def voice_of(utterance: Utterance) -> tuple[str, ...]:
    """Return an utterance's emotion, style and speaker.

    Utterances that share all three should sound alike.
    """
    return tuple(utterance.columns.get(name, "").lower() for name in CONTROL_COLUMNS)


def has_scores(data: Data) -> bool:
    """Whether every utterance has notes."""
    return all(utterance.script().notes for utterance in data.utterances)


def is_sung(data: Data) -> bool:
    """Whether the utterances are songs: they have notes, or most of a sample seem sung."""
    if has_scores(data):
        return True
    count = min(len(data.utterances), SUNG_SAMPLE)
    sample = (data.utterances[k * len(data.utterances) // count] for k in range(count))
    spoken = (utterance for utterance in sample if not _seems_sung(utterance))
    return next(islice(spoken, int(MOST_SPOKEN_SHARE * count), None), None) is None


def _seems_sung(utterance: Utterance) -> bool:
    """Whether its labels draw the phones out, or else its pitch is held."""
    spoken = (phone for phone in utterance.script().phones if not phone.is_pause)
    lengths = np.array([(phone.end or 0) - (phone.start or 0) for phone in spoken])
    if lengths[lengths > LONG_PHONE_SECONDS].sum() > LONG_PHONES_SHARE * lengths.sum():
        return True
    return seems_sung(utterance.features().f0, utterance.analysis.frame_shift)


def can_measure(term: Term, data: Data) -> bool:
    """Whether every utterance gives a value for each of the term's controls."""

    def is_given(name: str) -> bool:
        if name in BUILT_INS:
            return not BUILT_INS[name].needs_notes or has_scores(data)
        return all(u.columns.get(name) or name in u.curve_names for u in data.utterances)

    return all(is_given(factor.variable) for factor in term.factors)


def _checked(stream: str, terms: tuple[Term, ...]) -> Controls:
    columns = 1 + sum(np.prod([float(len(f.columns)) for f in term.factors]) for term in terms)
    if columns > limits.CONTROL_COLUMNS:
        raise FmllrError(
            f"--control: {columns:.0f} columns on {stream}, "
            f"beyond the limit of {limits.CONTROL_COLUMNS}. "
            "Use fewer products, levels or knots."
        )
    factors = [factor for term in terms for factor in term.factors]
    as_levels = {factor.variable for factor in factors if factor.kind == "level"}
    if both := as_levels & {factor.variable for factor in factors if factor.kind != "level"}:
        raise FmllrError(
            f"--control: '{min(both)}' is used both as levels and as a number. Choose one."
        )
    return Controls(terms)


@dataclass(frozen=True)
class _Variables:
    """The variables that a selection of utterances offers as controls, and a parser of terms."""

    data: Data

    @cached_property
    def curves(self) -> set[str]:
        return {
            name.lower() for utterance in self.data.utterances for name in utterance.curve_names
        }

    @cached_property
    def columns(self) -> set[str]:
        return set(self.data.utterances[0].columns) - set(VERBATIM)

    @cached_property
    def automatic(self) -> dict[str, list[str]]:
        built_in = _SPEECH_CONTROLS
        if is_sung(self.data):
            built_in = _SONG_CONTROLS if has_scores(self.data) else _UNSCORED_SONG_CONTROLS
        return {
            name: [*control_columns(self.data), *words.split()] for name, words in built_in.items()
        }

    def term(self, text: str) -> Term:
        if text.count("*") >= limits.CONTROL_FACTORS:
            raise FmllrError(
                f"--control {text:.60}: more than {limits.CONTROL_FACTORS} factors. Use fewer."
            )
        return Term(tuple(self._factor(part.strip(), text) for part in text.split("*")))

    def _factor(self, text: str, term: str) -> Factor:
        prefix, colon, rest = (part.strip() for part in text.partition(":"))
        kind, name, knots = _KINDS.get(prefix) if colon else None, text, ""
        if kind:
            name, _, knots = rest.partition(":") if kind == "spline" else (rest, "", "")
        elif colon and text not in self.columns:
            raise FmllrError(
                f"--control {term}: '{prefix}:' is not a kind of term. {suggest(prefix, _KINDS)}"
            )
        is_built_in = self._is_built_in(name, term)
        width = BUILT_INS[name].width if is_built_in else 1
        cells = [] if is_built_in or name in self.curves else self._cells(name, term)
        is_text = any(parse_number(cell) is None for cell in cells)
        if kind == "level" or (is_text and not kind):
            if not cells:
                raise FmllrError(
                    f"--control {term}: '{name}' is not a column, so it has no levels. "
                    "Drop 'level:'."
                )
            return Factor("level", name, levels=tuple(sorted({cell.lower() for cell in cells})))
        if kind and (is_text or width > 1):
            raise FmllrError(
                f"--control {term}: '{name}' is not one number, so it has no {kind}. "
                f"Drop '{kind}:'."
            )
        if kind == "spline":
            return Factor(kind, name, knots=self._knots(name, knots, term))
        return Factor(kind or "linear", name, width=width)

    def _is_built_in(self, name: str, term: str) -> bool:
        if name not in BUILT_INS:
            return False
        is_own = name in self.columns | self.curves
        if BUILT_INS[name].needs_notes and not any(u.script().notes for u in self.data.utterances):
            if is_own:
                return False
            raise FmllrError(
                f"--control {term}: '{name}' comes from a score, and these utterances have none. "
                "Pick songs with --where, or leave the control out."
            )
        if is_own:
            log.warning(
                "the built-in control '%s' is used, not the column; rename the column to use that.",
                name,
            )
        return True

    def _cells(self, name: str, term: str) -> list[str]:
        if name not in self.columns:
            known = [*self.columns, *self.curves, *BUILT_INS]
            raise FmllrError(
                f"--control {term}: {self.data.folder} has no such column. {suggest(name, known)}"
            )
        if empty := [
            utterance.id for utterance in self.data.utterances if not utterance.columns[name]
        ]:
            raise FmllrError(
                f"--control {term}: '{name}' is empty for {listing(empty, 3)}. "
                "Fill it in or use --where."
            )
        return [utterance.columns[name] for utterance in self.data.utterances]

    def _knots(self, name: str, text: str, term: str) -> tuple[float, ...]:
        if not text:
            return (
                tuple(map(float, BUILT_INS[name].knots))
                if name in BUILT_INS
                else self._even_knots(name)
            )
        numbers = [parse_number(part.strip()) for part in text.split(",")]
        knots = sorted({number for number in numbers if number is not None})
        if None in numbers or len(knots) < 2:
            raise FmllrError(
                f"--control {term}: bad knots. Give two or more numbers, like spline:{name}:0,5,10."
            )
        return tuple(knots)

    def _even_knots(self, name: str) -> tuple[float, ...]:
        """Space knots evenly over the values in the whole data folder.

        The whole folder is used so that every selection from it gets the same knots.
        """
        values: list[float] = []
        for utterance in read_data(self.data.folder).utterances:
            if name in utterance.curve_names:
                curve = utterance.curves()[name]
                values += [float(curve.min()), float(curve.max())]
            elif (number := parse_number(utterance.columns.get(name, ""))) is not None:
                values.append(number)
        knots = np.linspace(min(values), max(values), COLUMN_KNOTS)
        return tuple(sorted({float(f"{knot:.6g}") for knot in knots}))
