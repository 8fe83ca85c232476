"""Rewrites everyday text into what a language's rules can read.

Only synthesis does this. A transcript must say exactly what was recorded, so it is read strictly.
"""

import html
import re
import unicodedata
from collections.abc import Callable, Iterator

from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.languages.writing_systems import system_of_letter
from fmllr_tools.frontend.spelling import word_key
from fmllr_tools.frontend.text.tracing import Traced
from fmllr_tools.frontend.text.words import MARKUP

# The blocks of pictographs, dingbats and flags, with what joins or tints them. Notes are silent.
_PICTURE = "\U0001f000-\U0001faff\u2300-\u23ff\u25a0-\u2669\u266c-\u27bf\u2b00-\u2bff\u2139"
_EMOJI = rf"(?:[#*\d]\ufe0f?\u20e3|[{_PICTURE}][\ufe0f\u200d\U000e0020-\U000e007f]*)+"
_SMILEY = r"(?<!\S)(?:[:;]-?[()DP]|<3)(?![^\s.,!?])"
_ADDRESS = r"(?i)\bhttps?://(?:www\.)?([\w.-]{1,200}\w)(?:[:/?#][^\s<>]*[^\s<>.,;:!?)\]\"'])?/?"
_LATIN = "A-Za-z\u00aa-\u024f\u02b0-\u036f\u1e00-\u1eff"
# Letters that are not Latin, with the marks and spaces among them. μ and Ω also spell units.
_OTHER_LETTER = rf"(?:(?![μΩ](?:[A-Za-z]|(?<=[\dkM].)|(?<=\d .)))[^\W\d_{_LATIN}])"
_OTHER_WORDS = rf"{_OTHER_LETTER}(?:[^\s\d{_LATIN}]| (?={_OTHER_LETTER}))*"


def everyday_text(given: Traced, front_end: FrontEnd, skip: Callable[[str], None]) -> Traced:
    """Drop what has no sound, join broken words, and write out dates, amounts and units.

    `skip` is told of whatever is dropped. The lexicon's words stay as they are.
    """

    def rewritten(
        text: Traced, pattern: str, write: Callable[[re.Match[str]], str | None]
    ) -> Traced:
        return text.rewritten(pattern, lambda m: None if _is_listed(m, front_end) else write(m))

    def skipped(match: re.Match[str]) -> str:
        skip(match[0])
        return " "

    def without_markup(match: re.Match[str]) -> str:
        return html.unescape(match[0]) if match[0][0] == "&" else skipped(match)

    text = rewritten(given, MARKUP, without_markup)
    text = rewritten(text, _SMILEY if text.text.isascii() else f"{_EMOJI}|{_SMILEY}", skipped)
    # Cleaning makes a wide comma narrow, and it would then pass for part of a number.
    text = text.rewritten(r"(?<=[0-9])，(?=[0-9])(?![0-9]{3}(?![0-9]))", lambda _: ", ").cleaned()
    text = rewritten(
        text, r"\b([^\W\d]{1,40})[-‐] *\n *([^\W\d]+)", lambda m: _joined(m, front_end)
    )
    text = text.rewritten(r"\s{2,}|[^\S ]", lambda _: " ")
    text = rewritten(text, _ADDRESS, lambda match: match[1] if len(match[0]) > 40 else None)
    text = rewritten(text, r"(?<=[a-z]{2})(?=[A-Z]{2})", lambda _: " ")  # as in ChatGPT
    if re.search(r"\d|\bI\b", text.text):  # the rules are slow to load, and all need a numeral
        for pattern, write in front_end.rules.amount_rules:
            text = rewritten(text, pattern, write)
    return text


def by_writing_system(given: Traced, front_end: FrontEnd) -> Iterator[tuple[Traced, str | None]]:
    """Cut out the words in another writing system than the language's, each with its language.

    Latin letters are never cut out: many languages have a way to read them.
    """
    done = 0
    if not given.text.isascii() and front_end.rules.phones():
        for run, language in _foreign_runs(given.text, front_end):
            if not _is_listed(run, front_end):
                yield given.part(done, run.start()), None
                yield _with_letters_name(given.part(*run.span()), language)
                done = run.end()
    yield given.part(done, len(given.text)), None


def _foreign_runs(text: str, front_end: FrontEnd) -> Iterator[tuple[re.Match[str], str]]:
    """Find the runs of words in other writing systems. A run ends where its system does."""
    pattern, position = re.compile(_OTHER_WORDS), 0
    while run := pattern.search(text, position):
        letters = re.compile(_OTHER_LETTER).finditer(text, *run.span())
        system = system_of_letter(run[0][0])
        changes = (m.start() for m in letters if system_of_letter(m[0]) not in (None, system))
        run = pattern.match(text, run.start(), next(changes, run.end())) or run
        if language := front_end.language_of_letters(run[0], text):
            yield run, language
        position = run.end()


def _with_letters_name(text: Traced, language: str) -> tuple[Traced, str | None]:
    """Name a lone Greek letter, which is a symbol, in Latin letters."""
    name = unicodedata.name(text.text[0], "").lower().replace("lamda", "lambda").split()
    if name[:1] == ["greek"] and len(name) == 4 and not text.text[1:2].isalpha():
        return text.rewritten("^.", lambda _: f" {name[-1]} "), None
    return text, language


def _joined(match: re.Match[str], front_end: FrontEnd) -> str:
    """Join a word that was broken at a line's end, unless it has a hyphen of its own."""
    first, second = match[1], match[2]
    is_compound = front_end.knows(first + second) is False and all(
        map(front_end.knows, match.groups())
    )
    is_named = second[0].isupper() and not first.isupper()
    return f"{first}-{second}" if is_compound or is_named else first + second


def _is_listed(match: re.Match[str], front_end: FrontEnd) -> bool:
    """Whether the match, or the stretch between spaces around it, is a word of the lexicon."""
    if not front_end.lexicon:
        return False
    reach, (start, end) = front_end.longest_word, match.span()
    before = re.split(r"\s", match.string[max(start - reach, 0) : start])[-1]
    chunk = before + match[0] + re.split(r"\s", match.string[end : end + reach])[0]
    forms = match[0], chunk, chunk.strip(".,;:!?\"'()“”")
    return any(word_key(form.replace("\ufe0f", "")) in front_end.lexicon for form in forms)
