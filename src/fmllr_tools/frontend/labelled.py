"""Scripts from label files, and the times of an alignment on a script."""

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

SLACK_SECONDS = 0.03  # a gap or overlap up to this is a slip of the hand, or rounding
OVERRUN_SECONDS = 0.1  # how far past the end of the audio a spoken phone may start

_STATE = re.compile(r"(.+)\[([0-9]{1,3})\]")
# HTS's a^b-PHONE+d=e..., Sinsy's p@a^b-PHONE+d=e..., and HTK's triphones.
_CENTRE = re.compile(r"[^-]+-([^+]+)\+.")
_BIPHONE = re.compile(r"\w+-(\w+)|(\w+)\+\w+")  # at the edges of HTK's word-internal triphones
_STRESSED_FORMS = {"ax": "ah", "axr": "er"}
_QUINPHONE = re.compile(r"(\w@)?[^-^]+\^[^-]+-([^+]+)\+[^=]+=[^@/_]+")


class _Span(NamedTuple):
    name: str
    start: float
    end: float
    is_noise: bool = False


def labelled_script(segments: Sequence[Segment], front_end: FrontEnd, source: str) -> Script:
    """Full-context labels are kept for the trees; plain phones get the front end's contexts."""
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
    """The script with the segments' times.

    They decide where the pauses are; other phones must agree.
    """
    spans = _spans(merge_states(segments), source)
    # A data folder of format 1 may hold noise as a phone.
    known = (replace(p, name=PAUSE).as_noise(True) if p.name == NOISE else p for p in script.phones)
    script = replace(script, phones=tuple(known))
    spoken = [index for index, phone in enumerate(script.phones) if not phone.is_pause]
    heard = [index for index, span in enumerate(spans) if span.name != PAUSE]
    _check_same(
        [script.phones[index].name for index in spoken], [spans[index] for index in heard], source
    )
    phones: list[Phone] = []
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
    """A timed script cut, or padded with a pause, to end at `seconds`.

    An untimed one is left alone.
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
    """One segment a phone: `a[2]` … `a[6]` become `a`."""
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
    """More than a phone or a triphone."""
    return _CENTRE.match(name) is not None and re.search(r"[/^=]", name) is not None


def phone_name(label: str) -> str:
    """The centre phone of any label, with every kind of pause as `PAUSE`."""
    name = _centre(label)
    is_pause = name in PAUSE_NAMES or name.lower() in ("pau", "sil", "sp", "<sil>")
    return PAUSE if is_pause or _is_noise(name) else name


def _centre(label: str) -> str:
    centre = _CENTRE.match(label) or _BIPHONE.fullmatch(label)
    return centre[1] or centre[2] if centre else label


def _is_noise(label: str) -> bool:
    """Kaldi may add its place in the word."""
    return _centre(label).lower().removesuffix("_s") == NOISE


def _spans(segments: Sequence[Segment], source: str) -> list[_Span]:
    """Phones that follow one another from time 0. A long gap is a pause; an empty pause is none."""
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
            spans.append(_Span(PAUSE, last.end, boundary := span.start))
        if spans:
            spans[-1] = spans[-1]._replace(end=boundary)
        spans.append(_Span(span.name, boundary, max(span.end, boundary), _is_noise(segment.name)))
    if not spans or all(segment.start == segment.end for segment in segments):
        raise FmllrError(
            f"{source}: the labels take no time. Give each a start and a later end, or no times."
        )
    return spans


def _check_same(names: list[str], spans: list[_Span], source: str) -> None:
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
    """The script's pauses between two phones, over the time that the labels give them."""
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
    """A pause to stand before phone `index`.

    A full-context one is the nearest pause's with new neighbours.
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
