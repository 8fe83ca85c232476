"""Rewords messages for the page, which has sliders and buttons where the commands have flags."""

import re

# A remedy that names a flag, a command or a column, and what to do on the page instead.
_REMEDIES = {
    r".*--lexicon.*": "If one sounds wrong, respell it.",
    r".*(Choose|Drop).* --verse.*": "Choose under Verse.",
    r".*Choose.* --(part|voice).*": "Choose under Part.",
    r".*--transpose (\S+)\.": r"Try the slider Transpose at \1.",
    r".*--tempo.*": "The slider Speed changes it.",
    r".*--accompaniment.*": "To have them played, tick Accompaniment.",
    r".*Give --bars (from .*)": r"Give bars \1",
    r"--bars (.*)": r"Bars \1",
    r"--set (.*)": r"\1",
    r"(.*), or analyse .*--config.*": r"\1.",
    r".*--clean.*": "It is taken out when the voice is made.",
    r"Leave it out, or tell the speakers.*": "If it is someone else, delete it.",
    r".*leave the utterance out\.": "Correct the text, or record it again.",
    r".*the intensities are scaled to (\S+) in all\.": r"The emotions are scaled to \1 in all.",
    r".*[Uu]se `fmllr.*": "Split it, or use the command line.",
    r"(.*), (?:or|and) [^,]*(?:--[a-z]|`).*": r"\1.",
}
_OF_THE_COMMAND_LINE = re.compile(r"(?<![\w-])--[a-z]{2}|`|\bfmllr\b|\bcolumns?\b")
_SENTENCE_END = re.compile(r"(?<=[.!?])\s+(?=[A-Z`])")


def for_page(message: str) -> str:
    """Replace each remedy that the page cannot follow, or drop it. The cause always stays."""
    cause, *remedies = _SENTENCE_END.split(message.strip())
    if cause.startswith("--") or "intensities are scaled" in cause:
        cause = _reworded(cause) or cause.partition(": ")[2]
    return " ".join(dict.fromkeys(filter(None, [cause, *map(_reworded, remedies)])))


def _reworded(sentence: str) -> str:
    for pattern, instead in _REMEDIES.items():
        if found := re.fullmatch(pattern, sentence):
            sentence = found.expand(instead)
            break
    return "" if _OF_THE_COMMAND_LINE.search(sentence) else sentence
