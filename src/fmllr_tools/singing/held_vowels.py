"""Chooses the states that a speaking voice sings a vowel with, and which one holds the note."""

from dataclasses import replace

import numpy as np

from fmllr_tools.arrays import Array
from fmllr_tools.frontend.contexts.prosody import Context
from fmllr_tools.frontend.script import Phone, Script
from fmllr_tools.model.trees import STATES, Leaves
from fmllr_tools.model.voice import Model

MIDDLE = STATES // 2
# Speech reduces weak syllables and fades at the end of a phrase, but song does not. So every sung
# phone is given the context of a fully stressed syllable, far from the end of its phrase.
_FULL: Context = {"stress": 1, "prominence": 3, "word_class": "content", "last_phrase": 0}
_FAR_FROM_THE_END: Context = {"syllables_to_phrase_end": 4, "words_to_phrase_end": 3}
# The voice's phone with the most of these features serves as h, whatever the language calls it.
_CLASSES_OF_H = {"glottal", "guttural", "fricative", "voiceless"}
_PADDING = 9  # phones at each end, so that no vowel counts as near an edge


def sung_vowels(model: Model, script: Script) -> Array:
    """Mark the phones that hold a note and are voiced throughout: (phones,) of bool."""
    voiceless = {"voiceless", "voiceless_consonant", "closure"}
    features = model.front_end.phone_features
    return np.array([p.nucleus and not features(p.name) & voiceless for p in script.phones])


def held_vowel_states(model: Model, script: Script, source: str) -> tuple[Leaves, Leaves, Array]:
    """Choose the tied states with which a speaking voice sings each phone.

    A melisma counts as one vowel, with one onset and one ending. A diphthong holds its first sound.

    Returns three things:
    - the states in which each held vowel sounds as it does in isolation;
    - the states in which each held vowel sounds as it does in its word;
    - the (phones,) index of the state that holds each note, or −1 for a consonant.
    """
    phones = script.phones
    is_vowel = np.array([p.nucleus and model.front_end.is_vowel(p.name) for p in phones])
    continues_melisma = is_vowel & [False, *map(_is_melisma, phones, phones[1:])]
    firsts, owner = np.flatnonzero(~continues_melisma), np.cumsum(~continues_melisma) - 1
    said = [_fully_stressed(phones[index]) for index in firsts]
    leaves = {name: found[owner] for name, found in model.tying.leaves(said, source).items()}
    steady = _steady_states(model, [phones[index] for index in firsts], source)
    is_diphthong = ["diphthong" in model.front_end.phone_features(p.name) for p in phones]
    holders = np.where(is_vowel, MIDDLE - np.array(is_diphthong), -1)
    states = np.arange(STATES)
    is_held = states == holders[:, None]
    is_held |= continues_melisma[:, None] & (states < holders[:, None])
    is_held |= np.r_[continues_melisma[1:], False][:, None] & (states > holders[:, None])

    def holding(held: Leaves) -> Leaves:
        return leaves | {
            name: np.where(is_held, held[name][np.arange(len(phones)), holders, None], found)
            for name, found in leaves.items()
            if name != "dur"
        }

    return holding({name: found[owner] for name, found in steady.items()}), holding(leaves), holders


def _is_melisma(before: Phone, phone: Phone) -> bool:
    return before.name == phone.name and before.nucleus and before.note != phone.note


def _fully_stressed(phone: Phone) -> Phone:
    facts = _FULL | _FAR_FROM_THE_END
    return replace(phone, context={key: facts.get(key, old) for key, old in phone.context.items()})


def _steady_states(model: Model, phones: list[Phone], source: str) -> Leaves:
    """Look up each vowel's states between two h sounds, which are neutral, far from a pause."""
    breath = min(
        model.known_phones,
        key=lambda name: -len(model.front_end.phone_features(name) & _CLASSES_OF_H),
    )
    apart = Phone(breath)
    spaced = [
        each for p in phones for each in (apart, apart, apart if p.is_pause else _fully_stressed(p))
    ]
    leaves = model.tying.leaves([*[apart] * _PADDING, *spaced, *[apart] * _PADDING], source)
    return {name: found[_PADDING + 2 : -_PADDING : 3] for name, found in leaves.items()}
