"""Gives a text, or what stands in quotation marks, to another voice."""

import re

from fmllr_tools.formats.documents.document import PLAIN, Document, Passage

DIALOGUE = "dialogue"  # that voice's name in the cast
# A quotation that is not closed goes on in the next paragraph. A single mark opens one only before
# a word, and closes it only after punctuation or before a space, since it may be an apostrophe.
# A mark after a digit stands for inches.
_QUOTATION = re.compile(
    r'(?<!\d)"[^"]*"?|“[^”]*”?|„[^“”]*[“”]?|«[^»]*»?|»[^«]*«?|「[^」]*」?|『[^』]*』?'
    r"|(?<![^\s(—])‘(?:[^’]|’(?=\w)|(?<=\w)’(?=[^‘’]{0,300}[.,!?…—]’))*’?"
    r"|(?<![^\s(—])'(?=[^\W\d])(?:[^']|'(?=\w)){1,2000}(?<=[.,!?…—])'"
)


def with_dialogue(document: Document) -> Document:
    """Cast every quotation as DIALOGUE, unless its markup names a voice."""
    chapters = [c._replace(passages=tuple(map(_cast, c.passages))) for c in document.chapters]
    return document._replace(chapters=chapters)


def with_voice(document: Document, voice: str | None) -> Document:
    """Cast all the text as one voice, except where its markup names another."""

    def cast(passage: Passage) -> Passage:
        manners = dict([(0, PLAIN), *passage.manners]).items()
        return passage._replace(
            manners=[(k, m._replace(voice=m.voice or voice)) for k, m in manners]
        )

    chapters = [c._replace(passages=tuple(map(cast, c.passages))) for c in document.chapters]
    return document._replace(chapters=chapters)


def _cast(passage: Passage) -> Passage:
    quoted = {
        offset: is_start
        for found in _QUOTATION.finditer(passage.text)
        for offset, is_start in zip(found.span(), (True, False), strict=True)
    }
    manners, is_quoted = [], False
    for offset in sorted({*quoted, *(offset for offset, _ in passage.manners)}):
        manner, is_quoted = passage.manner_at(offset), quoted.get(offset, is_quoted)
        voice = manner.voice or (DIALOGUE if is_quoted else None)
        manners.append((offset, manner._replace(voice=voice)))
    return passage._replace(manners=tuple(manners))
