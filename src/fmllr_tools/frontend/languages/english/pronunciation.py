"""Pronounces English words in lower-case ARPAbet.

A word is sought in CMUdict, then as a CMUdict word with affixes, and is otherwise guessed by
analogy.
"""

import functools
import re
import unicodedata
from collections.abc import Callable

from fmllr_tools.errors import FmllrError
from fmllr_tools.frontend.languages.english.arpabet import ARPABET, marked_phones
from fmllr_tools.frontend.languages.english.cmudict import dictionary
from fmllr_tools.frontend.languages.english.letter_to_sound import Analogy
from fmllr_tools.frontend.phonology.syllables import Marked
from fmllr_tools.frontend.phonology.tables import table

Lookup = Callable[[str], list[Marked] | None]
# Letters in the longest word that is guessed. A longer string is unlikely to be a word.
_LONGEST_GUESS = 50

_table = functools.partial(table, space=".")

WORD_CLASSES = {
    word: name
    for name, words in {
        "det": "the a an this these those some any no each every another all both",
        "prep": "of in on at by for with from into onto upon as than about over under through "
        "without against",
        "to": "to",
        "conj": "and or but nor if that because while though although unless until",
        "modal": "will would can could shall should may might must",
        "aux": "am is are was were be been has have had do does did",
        "pronoun": "i you he she it we they me him us them there i'm i'll i've i'd you're you'll "
        "you've you'd he's he'll he'd she's she'll she'd it's we're we'll we've we'd "
        "they're they'll they've they'd there's that's",
        "possessive": "my your his her its our their",
        "wh": "who whom whose what which when where why how",
    }.items()
    for word in words.split()
}
# Pronunciations for words that CMUdict lacks, or whose first variant there is not the usual one.
_PREFERRED = _table(
    """live=L.IH1.V lives=L.IH1.V.Z wind=W.IH1.N.D winds=W.IH1.N.D.Z lead=L.IY1.D read=R.IY1.D
    tears=T.IH1.R.Z wound=W.UW1.N.D does=D.AH1.Z was=W.AA1.Z and=AE1.N.D to=T.UW1 our=AW1.ER0
    been=B.IH1.N just=JH.AH1.S.T because=B.IH0.K.AO1.Z used=Y.UW1.Z.D minute=M.IH1.N.AH0.T
    miz=M.IH1.Z dove=D.AH1.V bass=B.EY1.S here=HH.IH1.R ear=IH1.R poor=P.UH1.R
    o'er=AO1.R e'er=EH1.R ne'er=N.EH1.R"""
)
# The reduced forms that function words take inside a phrase.
_WEAK_FORMS = _table(
    """a=AH0 an=AH0.N the=DH.AH0 and=AH0.N.D of=AH0.V to=T.AH0 was=W.AH0.Z than=DH.AH0.N
    from=F.R.AH0.M can=K.AH0.N as=AE0.Z at=AE0.T in=IH0.N is=IH0.Z it=IH0.T its=IH0.T.S his=HH.IH0.Z
    her=HH.ER0 were=W.ER0 with=W.IH0.TH"""
)
_BEFORE_VOWELS = _table("the=DH.IY0 to=T.UW0")
_VERBS = _table(
    """use=Y.UW1.Z close=K.L.OW1.Z house=HH.AW1.Z excuse=IH0.K.S.K.Y.UW1.Z abuse=AH0.B.Y.UW1.Z
    wind=W.AY1.N.D tear=T.EH1.R bow=B.AW1 refuse=R.IH0.F.Y.UW1.Z separate=S.EH1.P.ER0.EY2.T
    estimate=EH1.S.T.AH0.M.EY2.T"""
)
_NOUNS = _table(
    """use=Y.UW1.S close=K.L.OW1.S excuse=IH0.K.S.K.Y.UW1.S live=L.AY1.V lives=L.AY1.V.Z
    tear=T.IH1.R separate=S.EH1.P.ER0.IH0.T estimate=EH1.S.T.AH0.M.AH0.T"""
)
_BEFORE_VERBS = ("i", "you", "he", "she", "we", "they", "not", "don't", "please")
# Words that are stressed on the first syllable as nouns, and on a later one as verbs.
_STRESS_SHIFTING = re.compile(
    "(record|present|object|subject|project|produce|permit|conduct|conflict|contract|contrast|convert|convict|desert"
    "|increase|decrease|insult|progress|protest|rebel|suspect|import|export|perfect|content|contest|survey)s?"
)
_SUFFIXES = _table(
    """ing=IH0.NG ly=L.IY0 ness=N.AH0.S less=L.AH0.S ful=F.AH0.L ment=M.AH0.N.T er=ER0 est=AH0.S.T
    ish=IH0.SH able=AH0.B.AH0.L like=L.AY2.K ship=SH.IH2.P hood=HH.UH2.D 'll=AH0.L 've=AH0.V
    're=ER0"""
)
_PREFIXES = _table("un=AH2.N non=N.AA2.N mis=M.IH0.S over=OW2.V.ER0 under=AH2.N.D.ER0 out=AW2.T")
_LETTERS = str.maketrans(
    {"æ": "ae", "œ": "oe", "ø": "o", "ß": "ss", "ł": "l", "đ": "d", "ð": "th", "þ": "th", "ı": "i"}
)


@functools.cache
def _analogy() -> Analogy:
    return Analogy(dictionary())


def _listed(word: str) -> str | None:
    """Return a word's CMUdict entry, normally its first variant.

    The second is taken if the first merges the vowel of caught with that of cot, since few of
    CMUdict's other words do.
    """
    first, second = dictionary().get(word), dictionary().get(f"{word}(2)")
    merged = (
        first and re.search("a[uw]|ough|al[klst]", word) and first.replace("AA", "AO") == second
    )
    return second if merged else first


def _plain(word: str) -> str:
    """Remove accents, and replace letters such as æ and ß with plain ones."""
    return "".join(
        c
        for c in unicodedata.normalize("NFD", word.translate(_LETTERS))
        if not unicodedata.combining(c)
    )


def _spelled(letters: str) -> list[Marked]:
    """Return the phones of the letters' names, with the main stress on the last."""
    *first, last = (dictionary()[f"{letter}."] for letter in letters if letter.isalpha())
    return marked_phones(" ".join(first).replace("1", "2") + " " + last)


def _with_s(stem: list[Marked]) -> list[Marked]:
    classes = ARPABET.features(stem[-1][0])
    return stem + marked_phones(
        "IH0 Z" if "sibilant" in classes else "S" if "voiceless" in classes else "Z"
    )


def _with_ed(stem: list[Marked]) -> list[Marked]:
    last = stem[-1][0]
    return stem + marked_phones(
        "IH0 D" if last in ("t", "d") else "T" if "voiceless" in ARPABET.features(last) else "D"
    )


def _stems(stem: str, suffix: str) -> list[str]:
    """List the ways a stem may have been spelled before the suffix was added."""
    restored = [stem[:-1] + "y"] if stem.endswith("i") else []
    if suffix[0] not in "aei":
        return [stem, *restored]
    undoubled = [stem[:-1]] if stem[-1] == stem[-2] else []
    dropped_e = re.search("[^aeiou][aeiouy][^aeiouwxy]$|[cgsuvz]$", stem) and not undoubled
    return [*restored, *([stem + "e", stem] if dropped_e else [stem, stem + "e"]), *undoubled]


def known(word: str, own: Lookup, affixes: int = 2) -> list[Marked] | None:
    """Look a word up in the user's lexicon (`own`) or CMUdict; return None if it is in neither.

    A word also counts if it is a listed word with up to `affixes` regular affixes.
    """
    if phones := own(word):
        return phones
    if word.endswith("'s") and (owner := own(word[:-2])):
        return _with_s(owner)
    word = _plain(word)
    if re.fullmatch(r"([a-z]\.)+[a-z]?", word):
        return _spelled(word)
    if entry := _PREFERRED.get(word) or _listed(word):
        return marked_phones(entry)
    if not affixes:
        return None
    if re.search(r"\w'\w", word) and (shortened := _without_e(word, own)):
        return shortened
    if word != word.strip("'"):
        if word.endswith("in'") and (full := known(word[:-1] + "g", own, affixes)):
            return [*full[:-1], ("n", None)]
        return known(word.strip("'"), own, affixes)
    for suffix in ("'s", "s", "es", "ed", "'d", *_SUFFIXES):
        stem = word.removesuffix(suffix)
        if (
            stem == word
            or len(stem) < (1 if suffix[0] == "'" else 3)
            or (suffix == "s" and stem[-1] == "s")
        ):
            continue
        for candidate in _stems(stem, suffix):
            if phones := known(candidate, own, affixes - 1):
                if suffix not in _SUFFIXES:
                    return _with_s(phones) if suffix[-1] == "s" else _with_ed(phones)
                ending = marked_phones(_SUFFIXES[suffix])
                if suffix == "ly" and phones[-1][0] == "l":  # the two l's are said as one
                    ending = ending[1:]
                return phones + ending
    for prefix, start in _PREFIXES.items():
        if (
            word.startswith(prefix)
            and len(word) > len(prefix) + 3
            and (phones := known(word[len(prefix) :], own, 0))
        ):
            return marked_phones(start) + phones
    return None


def _without_e(word: str, own: Lookup) -> list[Marked] | None:
    """Pronounce a poetic contraction that drops a weak e, such as heav'n, wand'ring or fill'd."""
    before, _, after = word.partition("'")
    full = known(f"{before}e{after}", own, 1) if after not in ("s", "ll", "ve", "re") else None
    if not full or after == "d":
        return full
    weak = [
        k for k, (phone, stress) in enumerate(full) if stress == 0 and phone in ("ax", "er", "ih")
    ]
    vowels = sum(stress is not None for _, stress in full)
    if not weak or vowels <= len(re.findall("[aeiouy]+", word)):
        return full
    dropped = weak[0]
    remainder: list[Marked] = [("r", None)] if full[dropped][0] == "er" else []
    return full[:dropped] + remainder + full[dropped + 1 :]


def is_listed(word: str) -> bool:
    """Whether the word is in CMUdict, or is such a word with regular affixes."""
    return known(word, lambda _: None) is not None


def variants(word: str) -> list[list[Marked]]:
    """Return the phones of each of CMUdict's pronunciations of the word."""
    keys = word, f"{word}(2)", f"{word}(3)", f"{word}(4)"
    return [marked_phones(dictionary()[key]) for key in keys if key in dictionary()]


@functools.lru_cache(maxsize=4096)
def _guess(word: str) -> str:
    return _analogy().guess(re.sub(r"(.)\1{2,}", r"\1\1", word))


def _is_guessable(word: str) -> bool:
    return bool(re.fullmatch(rf"[a-z']{{1,{_LONGEST_GUESS}}}", _plain(word).strip("'")))


def is_guessed(word: str, own: Lookup) -> bool:
    """Whether `pronounce` would have to guess the word from its spelling."""
    return _is_guessable(word) and known(word, own) is None


def pronounce(word: str, own: Lookup) -> list[Marked]:
    """Return the phones of a word in lower case. `own` looks words up in the user's lexicon."""
    if phones := known(word, own):
        return phones
    letters = _plain(word).strip("'")
    if not _is_guessable(word):
        raise FmllrError("it is not spelled like English. Add it to a lexicon.")
    if letters.endswith("'s"):
        return _with_s(pronounce(letters[:-2], own))
    guess = _guess(letters) if re.search("[aeiouy]", letters) else ""
    return marked_phones(guess) if re.search(r"\d", guess) else _spelled(letters)


def in_phrase(
    word: str, previous: str | None, following: str | None, before_vowel: bool
) -> list[Marked] | None:
    """Return a word's phones if its neighbours decide them, and otherwise None.

    This covers weak forms, and words that are pronounced differently as nouns and as verbs.
    """
    if re.fullmatch(r"[a-z]\.", word) or (word == "a" and following is None):
        return _spelled(word)
    if following is not None and word in _WEAK_FORMS:
        return marked_phones(
            _BEFORE_VOWELS.get(word, _WEAK_FORMS[word]) if before_vowel else _WEAK_FORMS[word]
        )
    before = WORD_CLASSES.get(previous or "")
    if word == "read" and (
        previous in ("he", "she") or (before == "aux" and previous not in ("do", "does", "did"))
    ):
        return marked_phones("R EH1 D")
    if word == "used" and following == "to":
        return marked_phones("Y UW1 S T")
    is_verb = before in ("to", "modal") or previous in _BEFORE_VERBS
    if not is_verb and word in _VERBS and before not in ("det", "possessive", "prep", "aux"):
        has_object = WORD_CLASSES.get(following or "") in ("det", "possessive")
        is_verb = has_object and word not in ("house", "wind")
    if _STRESS_SHIFTING.fullmatch(word):
        variants = [
            dictionary()[key] for key in (word, f"{word}(2)", f"{word}(3)") if key in dictionary()
        ]
        fitting = [
            variant for variant in variants if re.sub(r"\D", "", variant).startswith("1") != is_verb
        ]
        return marked_phones(fitting[0]) if fitting else None
    entry = None
    if is_verb:
        entry = _VERBS.get(word)
    elif before in ("det", "possessive", "prep"):
        entry = _NOUNS.get(word)
    return marked_phones(entry) if entry else None
