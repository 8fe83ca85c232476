"""Builds a script, with syllable, word and phrase contexts, from text or a list of phones."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain, groupby

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError, listing
from fmllr_tools.frontend.contexts.prosody import Context, SpokenWord, phrase_phones
from fmllr_tools.frontend.diction import Diction
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.languages.interface import Source, WordInPhrase
from fmllr_tools.frontend.lexicon import check_phone_name
from fmllr_tools.frontend.phonology.syllables import Syllable, syllabify
from fmllr_tools.frontend.script import NOISE, PAUSE, PAUSE_NAMES, Phone, Script
from fmllr_tools.frontend.spelling import word_key
from fmllr_tools.frontend.text.words import SENTENCE_ENDS, Word, clean, spoken_words

Pronunciations = dict[str, tuple[Syllable, ...]]
# An error lists up to this many unpronounceable words, so that they can be fixed in one go.
_WORDS_LISTED = 200
# Only the start of a text is used to detect its language, which keeps long texts quick.
DETECTION_CHARACTERS = 5000
# Words on either side of a word that may decide its sense, as "fish" does for "bass".
_NEARBY_WORDS = 8


def text_diction(text: str, diction: Diction, source: str) -> Diction:
    """Return the diction for the language that the text is written in.

    Words in capitals are ignored if there are others, since initialisms look alike in any language.
    """
    words = re.findall(r"[^\W\d_]+(?:'[^\W\d_]+)*", clean(text[:DETECTION_CHARACTERS]))
    words = [word for word in words if not word.isupper()] or words
    is_clear = diction.voice.may_be_foreign(words)
    return diction.with_detected_language(words, source) if is_clear else diction


def text_script(text: str, reader: FrontEnd | Diction, *, sung: bool = False) -> Script:
    """Build the script of one utterance from its text.

    Pauses are "likely" at the edges and at punctuation, and "possible" between other words. With
    `sung`, words keep their full forms, as they do in a score.
    """
    diction = Diction.of(reader)
    words, pronunciations = _read(text, diction.words)
    if words[-1].punctuation not in SENTENCE_ENDS:
        words[-1].punctuation = "period"
    return _script(words, pronunciations, diction, sung)


def words_script(words: Sequence[Word], diction: Diction) -> Script:
    """Build the script of words that are known to be pronounceable, each by its own diction."""
    return _script(words, {}, diction, sung=False)


def pronunciation(text: str, front_end: FrontEnd) -> tuple[Syllable, ...]:
    """Pronounce one word on its own, as it is said in running text."""
    # The written form is tried first, so that an error quotes the user's own spelling.
    written = front_end.pronounce(text)
    spoken = front_end.rules.as_spoken(text, front_end)
    return written if spoken == text else front_end.pronounce(spoken)


def phrased_syllables(words: Sequence[Word], diction: Diction) -> Iterator[tuple[Syllable, ...]]:
    """Yield each word's syllables as they are said in its phrase, in its own language's phones."""
    ends = [k for k, word in enumerate(words, 1) if word.punctuation != "none" or k == len(words)]
    for start, end in zip([0, *ends], ends, strict=False):
        yield from _in_languages(words[start:end], {}, diction, sung=False)


def _script(words: Sequence[Word], known: Pronunciations, diction: Diction, sung: bool) -> Script:
    phones = [_pause("start")]
    sentence: list[list[Word]] = [[]]
    for word in words:
        sentence[-1].append(word)
        if word.punctuation in SENTENCE_ENDS or word is words[-1]:
            phones += _sentence_phones(sentence, known, diction, sung)
            sentence = [[]]
        elif word.punctuation != "none":
            sentence.append([])
    return Script((*phones[:-1], _pause("end")))


def with_rests(script: Script) -> Script:
    """Add a possible pause before every syllable, since a singer may rest inside a word."""
    phones = [script.phones[0]]
    for phone in script.phones[1:]:
        if phone.context.get("phone_in_syllable") == 0 and not phones[-1].is_pause:
            phones.append(_pause("none"))
        phones.append(phone)
    return replace(script, phones=tuple(phones))


def guessed_words(text: str, front_end: FrontEnd) -> list[str]:
    """List the distinct words whose pronunciation has to be guessed from their spelling."""
    words = spoken_words(clean(text), front_end.rules, front_end.lexicon)
    texts = dict.fromkeys(word.text for word in words if not word.syllables)
    return [text for text in texts if front_end.source(text) == "guess"]


def pronounced_words(
    text: str, front_end: FrontEnd
) -> Iterator[tuple[str, Source, tuple[Syllable, ...]]]:
    """Yield each word, the source of its pronunciation, and its syllables as said in its phrase."""
    words, _ = _read(text, front_end)
    for word, syllables in zip(words, phrased_syllables(words, Diction.of(front_end)), strict=True):
        yield word.text, front_end.source(word.text), syllables


def _read(text: str, front_end: FrontEnd) -> tuple[list[Word], Pronunciations]:
    """Split the text into words, and pronounce each distinct word on its own."""
    words = spoken_words(clean(text), front_end.rules, front_end.lexicon)
    if not words:
        raise FmllrError("The text has no words to say. Write at least one.")
    return words, _pronounce_all([word for word in words if not word.syllables], front_end)


def phones_script(names: Sequence[str], front_end: FrontEnd) -> Script:
    """Build the script of one utterance from the names of its phones.

    Word boundaries are unknown, and each run of phones between pauses counts as a phrase.
    """
    if len(names) > limits.LABELS:
        raise FmllrError(f"There are over {limits.LABELS:,} phones in one utterance. Split it.")
    silent = PAUSE_NAMES | {NOISE}
    groups = [list(group) for _, group in groupby(names, silent.__contains__)]
    runs = [group for group in groups if group[0] not in silent]
    if not runs:
        raise FmllrError(
            "There are no phones other than pauses. Write the phones with spaces between them."
        )
    for name in chain.from_iterable(runs):
        check_phone_name(name)
    marked = [list(map(front_end.rules.transcript_phone, run)) for run in runs]
    stressed = any(stress is not None for run in marked for _, stress in run)
    written = (group for group in groups if group[0] in silent)

    def pause(cause: str, is_written: bool) -> Phone:
        if not is_written:
            return _pause(cause)
        return replace(_pause(cause), presence="certain").as_noise(NOISE in next(written))

    phones = [pause("start", names[0] in silent)]
    for index, run in enumerate(marked):
        if any(front_end.is_vowel(name) for name, _ in run):
            word = SpokenWord(syllabify(run, front_end.phone_set, front_end.is_vowel), None)
            phones += phrase_phones([word], _phrase_place(index, len(runs)), stressed=stressed)[0]
        else:
            phones += [Phone(name, _phrase_place(index, len(runs))) for name, _ in run]
        is_last = index == len(runs) - 1
        phones.append(pause("end", names[-1] in silent) if is_last else pause("comma", True))
    return Script(tuple(phones))


def _pause(cause: str) -> Phone:
    return Phone(PAUSE, {"pause": cause}, presence="possible" if cause == "none" else "likely")


def _phrase_place(index: int, count: int) -> Context:
    return {"first_phrase": int(index == 0), "last_phrase": int(index == count - 1)}


def _pronounce_all(words: Sequence[Word], front_end: FrontEnd) -> Pronunciations:
    """Pronounce each distinct word, reporting all the failures in a single error."""
    pronunciations: Pronunciations = {}
    faults: dict[str, FmllrError] = {}
    for text in dict.fromkeys(word.text for word in words):
        try:
            pronunciations[text] = pronunciation(text, front_end)
        except FmllrError as error:
            faults[text] = error
    if len(faults) == 1:
        raise next(iter(faults.values()))
    if faults:
        remedy = f"{front_end.rules.respelling_remedy} or add them"
        if not front_end.language and not front_end.lexicon:
            remedy = "Give --language, or add them"
        listed = listing((repr(text[:40]) for text in faults), _WORDS_LISTED)
        raise FmllrError(
            f"Cannot pronounce {len(faults)} words: {listed}. {remedy} to a lexicon (--lexicon)."
        )
    return pronunciations


def _sentence_phones(
    phrases: Sequence[Sequence[Word]], known: Pronunciations, diction: Diction, sung: bool
) -> list[Phone]:
    """Return a sentence's phones with their contexts, and a pause after every word."""
    phones: list[Phone] = []
    language = diction.words.rules
    for index, phrase in enumerate(phrases):
        context = _phrase_place(index, len(phrases)) | {"punctuation": phrase[-1].punctuation}
        # A wh-question ends with a falling pitch, as a statement does.
        if (
            phrase[-1].punctuation == "question"
            and language.word_classes.get(phrase[0].text) == "wh"
        ):
            context["punctuation"] = "period"
        words, numbers = _connected_speech(phrase, known, diction, sung)
        owners = iter(numbers)
        for word in phrase_phones(words, context, stressed=diction.voice.rules.has_stress):
            if phrase[0].diction:  # only synthesis numbers its words
                word = [replace(phone, word=next(owners)) for phone in word]
            phones += [*word, _pause("none")]
        phones[-1] = _pause(phrase[-1].punctuation)
    return phones


def _in_languages(
    phrase: Sequence[Word], known: Pronunciations, diction: Diction, sung: bool
) -> Iterator[tuple[Syllable, ...]]:
    """Yield each word's syllables as they are said among its neighbours of the same language."""
    for own, run in groupby(phrase, lambda word: word.diction or diction):
        yield from _in_phrase(list(run), known, own.words, sung)


def _in_phrase(
    phrase: Sequence[Word], known: Pronunciations, front_end: FrontEnd, sung: bool
) -> list[tuple[Syllable, ...]]:
    """Return each word's syllables as they are said in the phrase.

    The words are processed from last to first, since a word's sound depends on the next one's.
    """
    every = [word.text for word in phrase]
    texts = [None, *every, None]
    said: list[tuple[Syllable, ...]] = []
    for index, word in reversed(list(enumerate(phrase))):
        syllables = word.syllables or known.get(word.text) or pronunciation(word.text, front_end)
        in_lexicon = word.is_fixed or word_key(word.text) in front_end.lexicon
        placed = WordInPhrase(
            word.text,
            syllables,
            in_lexicon,
            previous=texts[index],
            following=texts[index + 2],
            next_phone=said[-1][0].phones[0] if said else None,
            phrase=every[max(index - _NEARBY_WORDS, 0) : index + _NEARBY_WORDS],
        )
        is_full = sung or (word.is_stressed and word.text in front_end.rules.word_classes)
        said.append(syllables if is_full else front_end.rules.in_phrase(placed))
    return said[::-1]


def _connected_speech(
    phrase: Sequence[Word], known: Pronunciations, diction: Diction, sung: bool
) -> tuple[list[SpokenWord], list[int]]:
    """Return the phrase's words in the voice's phones, and the word's `number` for each phone.

    Each proclitic is joined to the next word.
    """
    spoken: list[SpokenWord] = []
    numbers: list[int] = []
    said = zip(phrase, _in_languages(phrase, known, diction, sung), strict=True)
    for word, syllables in reversed(list(said)):
        own = word.diction or diction
        following, voiced = (
            spoken[-1].syllables[0] if spoken else None,
            tuple(map(own.spoken, syllables)),
        )
        numbers += [word.number] * sum(len(syllable.phones) for syllable in voiced)
        if following and _is_proclitic(syllables, own.words):
            onset = voiced[0].phones
            joined = Syllable(
                onset + following.phones, len(onset) + following.nucleus, following.stress
            )
            spoken[-1] = replace(spoken[-1], syllables=(joined, *spoken[-1].syllables[1:]))
        else:
            usual = own.words.rules.word_classes.get(word.text, "content")
            spoken.append(SpokenWord(voiced, "content" if word.is_stressed else usual))
    return spoken[::-1], numbers[::-1]


def _is_proclitic(syllables: Sequence[Syllable], front_end: FrontEnd) -> bool:
    """Whether a word is a lone consonant said with the next word, as Polish w or French l' is."""
    first = syllables[0].phones
    classes = front_end.phone_features(first[0])
    return (
        len(syllables) == len(first) == 1
        and "consonant" in classes
        and not classes & {"moraic", "syllabic"}
    )
