"""Pronunciation dictionaries that users write."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.text import numbered_lines, read_text
from fmllr_tools.frontend.languages.japanese import kana
from fmllr_tools.frontend.phonology.phonetics import ARPABET, OPENJTALK, features, split_ipa
from fmllr_tools.frontend.phonology.syllables import Marked
from fmllr_tools.frontend.script import PAUSE, PAUSE_NAMES

RESERVED = '^-+=/*?@,{}"'  # These separate the fields of labels and questions.
_IPA_STRESS = {"ˈ": 1, "ˌ": 2}


def word_key(word: str) -> str:
    """The form under which a word is looked up."""
    return kana.hiragana(re.sub("[’‘ʼ`´]", "'", word)).replace("i\u0307", "i")


def lower_case(word: str, language: str | None) -> str:
    """Turkish and Azerbaijani pair I with ı and İ with i."""
    return (word.replace("I", "ı").replace("İ", "i") if language in ("tr", "az") else word).lower()


def check_phone_name(name: str) -> None:
    if not name or any(
        character in RESERVED or character.isspace() or not character.isprintable() for character in name
    ):
        raise FmllrError(f"{name!r} cannot name a phone. Rename it, with no space and none of {' '.join(RESERVED)}")


def entry_phones(entry: str) -> list[Marked]:
    """Reads an entry as `read_lexicon` stores it: phones between spaces, with stresses as in `k ae/1 t`."""
    parts = (token.partition("/") for token in entry.split())
    return [(phone, int(stress) if stress else None) for phone, _, stress in parts]


def read_lexicon(path: Path, language: str | None) -> dict[str, str]:
    """A word and its phones on each line. Of a word's several pronunciations the first counts."""
    lines = [
        (number, line)
        for number, raw in numbered_lines(read_text(path, language), str(path))
        if (line := re.sub(r"^(;;|#|//).*|\s#.*", "", raw.strip()).strip())
    ]
    # Where digits run beyond 2 they are tones, which belong to the phone's name.
    tonal = language != "en" and any(re.search(r"\s\S*[^\W\d][3-9](\s|$)", line) for _, line in lines)
    lexicon: dict[str, str] = {}
    for index, (number, line) in enumerate(lines):
        word, tokens = _fields(line)
        if (
            index == 0
            and word.lower() == "word"
            and " ".join(tokens).lower() in ("phones", "phonemes", "pronunciation")
        ):
            continue
        if len(tokens) == 1 and tokens[0] in {*PAUSE_NAMES, "spn", "SPN"}:  # A recogniser's silence or noise.
            continue
        try:
            marked = _pronunciation(tokens, language, tonal)
            if not marked:
                raise FmllrError("no phones. Write the word, a tab or space, then its phones.")
        except FmllrError as error:
            raise FmllrError(f"{path}:{number}: '{word}': {error}") from None
        entry = " ".join(phone if stress is None else f"{phone}/{stress}" for phone, stress in marked)
        lexicon.setdefault(word_key(lower_case(word, language)), entry)
    if not lexicon:
        raise FmllrError(f"{path}: the lexicon has no words. Write a word and its phones on each line.")
    return lexicon


def _fields(line: str) -> tuple[str, list[str]]:
    if "\t" not in line and (cells := re.fullmatch(r'"?([^\s,;"]+)"?[,;]\s*"?([^",;]+)"?[,;]*', line)):
        line = f"{cells[1]}\t{cells[2]}"
    word, *tokens = line.split()
    # Kaldi and the Montreal Forced Aligner put probabilities before the phones, and HTK an output symbol.
    while len(tokens) > 1 and re.fullmatch(r"\d*\.\d+|1|\[\S*\]", tokens[0]):
        tokens.pop(0)
    return re.sub(r"(?<=.)\(\d+\)$", "", word), tokens


def _pronunciation(tokens: Sequence[str], language: str | None, tonal: bool) -> list[Marked]:
    text = " ".join(tokens)
    if language == "ja" and not text.isascii():
        return [(phone, None) for mora in kana.pronounce("".join(tokens)) for phone in mora.phones]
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
        elif pending and "vowel" in features(phone, "ipa"):
            stress, pending = pending, None
        marked.append((_spelling(phone, stress, language), stress))
    return marked


def _spelling(phone: str, stress: int | None, language: str | None) -> str:
    check_phone_name(phone)
    if phone == PAUSE:
        raise FmllrError(f"'{PAUSE}' is a pause, which a word cannot hold. Remove it.")
    if language == "en":
        name = "ax" if (phone.lower(), stress) == ("ah", 0) else phone.lower()
        if name not in ARPABET:
            raise FmllrError(f"'{phone}' is not an ARPAbet phone. {suggest(phone, ARPABET)}")
        return name
    if language == "ja" and phone not in OPENJTALK:
        raise FmllrError(f"'{phone}' is not an OpenJTalk phone; give phones or kana. {suggest(phone, OPENJTALK)}")
    return phone
