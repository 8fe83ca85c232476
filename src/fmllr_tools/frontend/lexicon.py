"""Reads the pronunciation dictionaries that users write."""

import re
import unicodedata
from collections.abc import Callable, Sequence
from pathlib import Path

from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.text import numbered_lines, read_text
from fmllr_tools.frontend.languages.interface import Language
from fmllr_tools.frontend.phonology.phone_sets import IPA
from fmllr_tools.frontend.phonology.phonetics import split_ipa
from fmllr_tools.frontend.phonology.syllables import Marked
from fmllr_tools.frontend.script import PAUSE, PAUSE_NAMES
from fmllr_tools.frontend.spelling import word_key

RESERVED = '^-+=/*?@,{}"'  # These separate the fields of labels and questions.
_IPA_SIGN = re.compile("^/|^\\[|[\u0250-\u02ffθŋ]")  # which no ordinary spelling has
_IPA_STRESS = {"ˈ": 1, "ˌ": 2}
Pronouncer = Callable[[str], list[Marked]]


def check_phone_name(name: str) -> None:
    """Raise an error if the name is empty or has a character that labels cannot hold."""
    if not name or any(
        character in RESERVED or character.isspace() or not character.isprintable()
        for character in name
    ):
        raise FmllrError(
            f"{name!r} cannot name a phone. "
            f"Rename it, with no space and none of {' '.join(RESERVED)}"
        )


def entry_phones(entry: str) -> list[Marked]:
    """Parse a stored lexicon entry, such as `k ae/1 t`, into phones and their stresses."""
    parts = (token.partition("/") for token in entry.split())
    return [(phone, int(stress) if stress else None) for phone, _, stress in parts]


def given_phone(name: str, language: Language) -> Marked:
    """Parse one phone, written as in a lexicon file, into its name and stress."""
    return (_pronunciation([name], language, tonal=False) or [(name, None)])[0]


def read_lexicon(
    path: Path, language: Language, from_ipa: Pronouncer, respelt: Pronouncer
) -> dict[str, str]:
    """Read a lexicon file, which has on each line a word and its phones, IPA or respelling.

    Returns entries such as `k ae/1 t`, keyed by `word_key`. If a word has several pronunciations,
    the first is kept.
    """
    lines = [
        (number, line)
        for number, raw in numbered_lines(read_text(path, language.code), str(path))
        if (line := re.sub(r"^(;;|#|//).*|\s#.*", "", raw.strip()).strip())
    ]
    # Stress digits stop at 2. If any digit is higher, all are tones and stay in the phones' names.
    tonal = language.may_have_tones and any(
        re.search(r"\s\S*[^\W\d][3-9](\s|$)", line) for _, line in lines
    )
    lexicon: dict[str, str] = {}
    for index, (number, line) in enumerate(lines):
        word, tokens = _fields(line)
        if (
            index == 0
            and word.lower() == "word"
            and " ".join(tokens).lower() in ("phones", "phonemes", "pronunciation")
        ):
            continue
        # A speech recogniser's lexicon has entries for silence and noise, which are not words.
        if len(tokens) == 1 and tokens[0] in {*PAUSE_NAMES, "spn", "SPN"}:
            continue
        try:
            marked = _entry(tokens, language, tonal, from_ipa, respelt)
            if not marked:
                raise FmllrError("no phones. Write the word, a tab or space, then its phones.")
        except FmllrError as error:
            raise FmllrError(f"{path}:{number}: '{word}': {error}") from None
        entry = " ".join(
            phone if stress is None else f"{phone}/{stress}" for phone, stress in marked
        )
        lexicon.setdefault(word_key(language.lower_case(word)), entry)
    if not lexicon:
        raise FmllrError(
            f"{path}: the lexicon has no words. Write a word and its phones on each line."
        )
    return lexicon


def _fields(line: str) -> tuple[str, list[str]]:
    """Split a line into its word, without a variant number such as `(2)`, and its phones."""
    if "\t" not in line and (
        cells := re.fullmatch(r'"?([^\s,;"]+)"?[,;]\s*"?([^",;]+)"?[,;]*', line)
    ):
        line = f"{cells[1]}\t{cells[2]}"
    word, *tokens = line.split()
    # Kaldi and the Montreal Forced Aligner put probabilities before the phones, and HTK an output
    # symbol.
    while len(tokens) > 1 and re.fullmatch(r"\d*\.\d+|1|\[\S*\]", tokens[0]):
        tokens.pop(0)
    return re.sub(r"(?<=.)\(\d+\)$", "", word), tokens


def _entry(
    tokens: Sequence[str],
    language: Language,
    tonal: bool,
    from_ipa: Pronouncer,
    respelt: Pronouncer,
) -> list[Marked]:
    """Read an entry as the language's phones if it can be, and else as IPA or as a respelling."""
    if tokens and tokens[0] == "=":
        return respelt(" ".join(tokens[1:]))
    text = " ".join(tokens)
    is_one_run = len(tokens) == 1 and len(split_ipa(text)) > 2 and text[0] not in "/["
    try:
        if not (is_one_run and language.phones()) or language.respelled_entry(tokens) is not None:
            return _pronunciation(tokens, language, tonal)
    except FmllrError:
        if not _IPA_SIGN.search(text):
            raise
    return from_ipa(text.partition(", /")[0]) if _IPA_SIGN.search(text) else respelt(text)


def _pronunciation(tokens: Sequence[str], language: Language, tonal: bool) -> list[Marked]:
    """Parse the phones of an entry, whose stress may be marked by digits or as in the IPA."""
    if (respelled := language.respelled_entry(tokens)) is not None:
        return respelled
    text = " ".join(tokens)
    if between := re.fullmatch(r"/([^/]+)/(?:,.*)?|\[(.+)\]", text):
        text = between[1] or between[2]
        tokens = text.split() if " " in text else split_ipa(re.sub("([ˈˌ])", r".\1.", text))
    marked: list[Marked] = []
    pending = None
    for token in tokens:
        pending = next((stress for mark, stress in _IPA_STRESS.items() if mark in token), pending)
        phone, stress = unicodedata.normalize("NFC", re.sub("[ˈˌ.]", "", token)), None
        if phone in ("", "-") or (phone in ("sp", "sil") and marked):
            continue
        if not tonal and re.fullmatch(r".*\D[012]", phone):
            phone, stress = phone[:-1], int(phone[-1])
        elif pending and "vowel" in IPA.features(phone):
            stress, pending = pending, None
        marked.append((_spelling(phone, stress, language), stress))
    return marked


def _spelling(phone: str, stress: int | None, language: Language) -> str:
    """Check a phone's name, and return the name that the language uses for it."""
    check_phone_name(phone)
    if phone == PAUSE:
        raise FmllrError(f"'{PAUSE}' is a pause, which a word cannot hold. Remove it.")
    return language.lexicon_phone(phone, stress)
