"""Phones as strings, for short expectations."""

from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script

EN, JA, PL = FrontEnd("en"), FrontEnd("ja"), FrontEnd("pl")


def alone(word, front_end):
    return " ".join(phone for syllable in front_end.pronounce(word) for phone in syllable.phones)


def said(text, front_end):
    return " ".join(
        phone.name for phone in text_script(text, front_end).phones if not phone.is_pause
    )
