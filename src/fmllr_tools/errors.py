"""The errors that a user can cause."""

import difflib
from collections.abc import Iterable


class FmllrError(Exception):
    """Bad input. The message gives the file, line or utterance, then the cause and the remedy."""


def suggest(word: str, known: Iterable[str]) -> str:
    """Write the last sentence of an error: the nearest known name, or else all the choices."""
    names = sorted(set(known))
    by_lower_case = {name.lower(): name for name in names}
    nearest = difflib.get_close_matches(word.lower(), by_lower_case, n=1)
    if nearest:
        return f"Did you mean '{by_lower_case[nearest[0]]}'?"
    return f"Choose from: {listing(names)}." if names else "There are none to choose from."


def listing(names: Iterable[str], most: int = 12) -> str:
    """Join names with commas, cutting the list after `most` so that a message stays one line."""
    every = list(names)
    rest = f" and {len(every) - most} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest
