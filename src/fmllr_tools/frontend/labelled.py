"""Builds scripts from label files, and copies the times of an alignment onto a script."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.labels import Segment
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.script import NOISE, PAUSE, PAUSE_NAMES, Phone, Script
from fmllr_tools.frontend.text.scripts import phones_script

# A gap or overlap between labels of up to this length is taken for rounding or imprecise editing.
SLACK_SECONDS = 0.03
# A phone may start this far past the end of the audio, since label times are inexact. Any later,
# and the labels probably belong to other audio.
OVERRUN_SECONDS = 0.1

# A state-level label, such as `a[2]`.
_STATE = re.compile(r"(.+)\[([0-9]{1,3})\]")
# Finds the centre phone of HTS's a^b-PHONE+d=e..., Sinsy's p@a^b-PHONE+d=e... and HTK's triphones.
_CENTRE = re.compile(r"[^-]+-([^+]+)\+.")
_BIPHONE = re.compile(r"\w+-(\w+)|(\w+)\+\w+")  # at the edges of HTK's word-internal triphones
# Reduced ARPAbet vowels, and the names that they have in sets with no reduced vowels.
_STRESSED_FORMS = {"ax": "ah", "axr": "er"}
_WITH_LANGUAGE = re.compile(r"[A-Za-z]{2,}(?:[-_][A-Za-z]+)?/([^/0-9][^/]*)")
_QUINPHONE = re.compile(r"(\w@)?[^-^]+\^[^-]+-([^+]+)\+[^=]+=[^@/_]+")


class _Span(NamedTuple):
    """One label's phone and times in seconds, after gaps and overlaps have been closed."""

    name: str
    start: float
    end: float
    is_noise: bool = False


def labelled_script(segments: Sequence[Segment], front_end: FrontEnd, source: str) -> Script:
    """Build a script from the segments of a label file, with their times if they have any.

    Full-context labels are kept as they are for the trees to read. Plain phones get their contexts
    from the front end. `source` names the file in error messages.
    """
    segments = merge_states(segments)
    full = [is_full_context(segment.name) for segment in segments]
    if all(full):
        script = Script(
            tuple(
                Phone(phone_name(s.name), label=s.name).as_noise(_is_noise(s.name))
                for s in segments
            )
        )
    elif any(full):
        raise FmllrError(
            f"{source}: label {full.index(False) + 1}, '{segments[full.index(False)].name}', "
            "is a plain phone "
            "among full-context labels. Use one kind."
        )
    else:
        names = [NOISE if _is_noise(s.name) else phone_name(s.name) for s in segments]
        try:
            script = phones_script(names, front_end)
        except FmllrError as error:
            raise FmllrError(f"{source}: {error}") from None
    return script if segments[0].start is None else with_times(script, segments, source)


def with_times(script: Script, segments: Sequence[Segment], source: str) -> Script:
    """Return the script with the start and end times of the labelled segments.

    The segments decide where the pauses are. All other phones must match the script's.
    """
    spans = _spans(merge_states(segments), source)
    # A data folder of format 1 may store noise as a phone; treat it as a noisy pause.
    known = (replace(p, name=PAUSE).as_noise(True) if p.name == NOISE else p for p in script.phones)
    script = replace(script, phones=tuple(known))
    spoken = [index for index, phone in enumerate(script.phones) if not phone.is_pause]
    heard = [index for index, span in enumerate(spans) if span.name != PAUSE]
    _check_same(
        [script.phones[index].name for index in spoken], [spans[index] for index in heard], source
    )
    phones: list[Phone] = []
    # Walk the spoken phones of the script and the labels in step, filling in the pauses between.
    ends = zip([-1, *spoken, len(script.phones)], [-1, *heard, len(spans)], strict=True)
    for (before, span_before), (index, span_index) in pairwise(ends):
        if pauses := spans[span_before + 1 : span_index]:
            phones += _timed_pauses(
                script.phones[before + 1 : index] or [_new_pause(script, index)], pauses
            )
        if index < len(script.phones):
            phones.append(
                replace(
                    script.phones[index], start=spans[span_index].start, end=spans[span_index].end
                )
            )
    return replace(script, phones=tuple(phones))


def fit_to_audio(script: Script, seconds: float, source: str) -> Script:
    """Cut a timed script, or pad it with a pause, so that it ends at `seconds`.

    A script without times is returned unchanged.
    """
    if not script.is_timed:
        return script
    phones = list(script.phones)
    labelled = phones[-1].end or 0.0
    while len(phones) > 1 and phones[-1].is_pause and (phones[-1].start or 0.0) >= seconds:
        phones.pop()
    last = phones[-1]
    if (last.start or 0.0) > seconds + OVERRUN_SECONDS:
        raise FmllrError(
            f"{source}: the labels run to {labelled:.2f} s, "
            f"with phones after the audio ends at {seconds:.2f} s. "
            "Check that they belong together, that the audio is whole, "
            "and that times are seconds or 100 ns."
        )
    if not last.is_pause and (last.end or 0.0) < seconds - SLACK_SECONDS:
        phones.append(replace(_new_pause(script, len(phones)), start=last.end))
    starts = [min(phone.start or 0.0, seconds) for phone in phones]
    times = zip(phones, starts, [*starts[1:], seconds], strict=True)
    return replace(
        script, phones=tuple(replace(phone, start=start, end=end) for phone, start, end in times)
    )


def merge_states(segments: Sequence[Segment]) -> list[Segment]:
    """Merge state-level labels into one segment per phone: `a[2]` … `a[6]` become `a`."""
    phones: list[Segment] = []
    previous = None
    for segment in segments:
        state = _STATE.fullmatch(segment.name)
        if state and previous and state[1] == previous[1] and int(state[2]) > int(previous[2]):
            phones[-1] = Segment(state[1], phones[-1].start, segment.end)
        else:
            phones.append(Segment(state[1], segment.start, segment.end) if state else segment)
        previous = state
    return phones


def is_full_context(name: str) -> bool:
    """Whether a label holds more context than a plain phone or a triphone does."""
    return _CENTRE.match(name) is not None and re.search(r"[/^=]", name) is not None


def phone_name(label: str) -> str:
    """Return the centre phone of any label. Every kind of pause or noise becomes `PAUSE`."""
    name = _centre(without_language(label))
    is_pause = name in PAUSE_NAMES or name.lower() in ("pau", "sil", "sp", "<sil>")
    return PAUSE if is_pause or _is_noise(name) else name


def without_language(phone: str) -> str:
    """Take off the language that DiffSinger's multilingual data puts before a phone: `en/k`."""
    return prefixed[1] if (prefixed := _WITH_LANGUAGE.fullmatch(phone)) else phone


def _centre(label: str) -> str:
    centre = _CENTRE.match(label) or _BIPHONE.fullmatch(label)
    return centre[1] or centre[2] if centre else label


def _is_noise(label: str) -> bool:
    """Whether the label marks noise. Kaldi may add the word-position suffix `_S`."""
    return _centre(label).lower().removesuffix("_s") == NOISE


def _spans(segments: Sequence[Segment], source: str) -> list[_Span]:
    """Turn the segments into spans that follow one another from time 0 without gaps.

    A long gap becomes a pause. A pause of no length is dropped, unless it has a full-context label.
    """
    spans: list[_Span] = []
    for number, segment in enumerate(segments, 1):
        if segment.start is None or segment.end is None:
            raise FmllrError(
                f"{source}: the labels have no times. Use timed labels, as `fmllr align` writes."
            )
        span = _Span(phone_name(segment.name), segment.start, segment.end)
        if span.name == PAUSE and span.end <= span.start and not is_full_context(segment.name):
            continue
        last = spans[-1] if spans else _Span("", 0.0, 0.0)
        if span.start < last.end - SLACK_SECONDS:
            raise FmllrError(
                f"{source}: label {number}, '{span.name}', starts at {span.start:.3f} s, before "
                f"'{last.name}' ends at {last.end:.3f} s. Move one of the two times."
            )
        if span.start <= last.end + SLACK_SECONDS:
            boundary = max(last.start, (last.end + span.start) / 2) if spans else 0.0
        elif PAUSE in (last.name, span.name):
            boundary = span.start if last.name == PAUSE else last.end
        else:
            boundary = span.start
            spans.append(_Span(PAUSE, last.end, boundary))
        if spans:
            spans[-1] = spans[-1]._replace(end=boundary)
        spans.append(_Span(span.name, boundary, max(span.end, boundary), _is_noise(segment.name)))
    if not spans or all(segment.start == segment.end for segment in segments):
        raise FmllrError(
            f"{source}: the labels take no time. Give each a start and a later end, or no times."
        )
    return spans


def _check_same(names: list[str], spans: list[_Span], source: str) -> None:
    """Raise an error at the first phone where the transcript and the labels differ."""

    def plain(name: str) -> str:  # aligners differ in how they mark stress and devoicing
        name = name.lower().rstrip("012")
        return _STRESSED_FORMS.get(name, name)

    pairs = enumerate(zip(names, spans, strict=False))
    index = next(
        (k for k, (name, span) in pairs if plain(name) != plain(span.name)),
        min(len(names), len(spans)),
    )
    if index < max(len(names), len(spans)):
        found = (
            f"'{spans[index].name}' at {spans[index].start:.2f} s"
            if index < len(spans)
            else "missing"
        )
        wanted = f"'{names[index]}'" if index < len(names) else "no more"
        raise FmllrError(
            f"{source}: phone {index + 1} is {found}, where the transcript has {wanted}. "
            "Use an alignment of this transcript, or give these labels in the corpus table."
        )


def _timed_pauses(pauses: Sequence[Phone], spans: Sequence[_Span]) -> list[Phone]:
    """Spread the script's pauses between two phones over the time that the labels give them."""
    pauses = [pause for pause in pauses if pause.label is not None] or pauses[:1]
    start, end = spans[0].start, spans[-1].end
    starts = [span.start for span in spans]
    if len(spans) != len(pauses):
        starts = [start + (end - start) * k / len(pauses) for k in range(len(pauses))]
    times = zip(pauses, starts, [*starts[1:], end], strict=True)
    is_noise = any(span.is_noise for span in spans)
    return [
        replace(pause, start=first, end=last, presence="certain").as_noise(is_noise)
        for pause, first, last in times
    ]


def _new_pause(script: Script, index: int) -> Phone:
    """Make a pause to insert before phone `index`.

    In a full-context script, the pause copies the label of the nearest pause, with the neighbouring
    phones replaced.
    """
    phones = script.phones
    if phones[0].label is None:
        return Phone(PAUSE)
    nearest = min(range(len(phones)), key=lambda k: (not phones[k].is_pause, abs(k - index)))
    model = phones[nearest]
    assert model.label is not None
    a, b, d, e = (
        phones[k].name if 0 <= k < len(phones) else "x" for k in range(index - 2, index + 2)
    )
    head = _QUINPHONE.match(model.label)
    if head and model.is_pause:
        return Phone(
            PAUSE, label=f"{head[1] or ''}{a}^{b}-{head[2]}+{d}={e}{model.label[head.end() :]}"
        )
    return Phone(PAUSE, label=model.label if model.is_pause else f"{a}^{b}-{PAUSE}+{d}={e}@")
