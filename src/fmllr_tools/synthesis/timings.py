"""The times of the sentences, words and phones of one utterance."""

import re
from itertools import groupby

from fmllr_tools.controls.timeline import Timeline
from fmllr_tools.formats.timings import Timed, Timings

_UNSPACED = re.compile("[\u3040-\u9fff]")  # kana and Chinese characters


def timings_of(timeline: Timeline) -> Timings:
    """Read the times off the phones' edges. Labels have no words, so they give only phones."""
    script, edges = timeline.script, (timeline.edges * timeline.frame_shift).tolist()
    phones, words = [], dict[int, Timed]()
    phrases: dict[int, int] = {}  # for each word, the number of pauses before it
    for index, phone in enumerate(script.phones):
        start, end = edges[index : index + 2]
        if phone.is_pause or end == start:
            continue
        phones.append(Timed(phone.name, start, end))
        if phone.word is not None and script.words:
            first = words.get(phone.word, phones[-1])
            words[phone.word] = Timed(script.words[phone.word], first.start, end)
            phrases.setdefault(phone.word, int(timeline.pauses[:index].sum()))
    if not words:
        return Timings(phones=tuple(phones))
    sentences = []
    for _, numbers in groupby(words, lambda number: 0 if script.text else phrases[number]):
        own = [words[number] for number in numbers]
        between = "" if all(_UNSPACED.match(word.text) for word in own) else " "
        text = script.text or between.join(word.text for word in own)
        sentences.append(Timed(text, own[0].start, own[-1].end))
    marks = []
    for gap, name in script.marks:
        time = next((word.start for number, word in words.items() if number >= gap), phones[-1].end)
        marks.append(Timed(name, time, time))
    return Timings(tuple(sentences), tuple(words.values()), tuple(phones), tuple(marks))
