"""Texts to be read aloud: plain, Markdown, SSML, HTML and EPUB. Each becomes a `Document`."""

import re
from pathlib import Path

from fmllr_tools import limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.documents.document import Chapter, Document, Passage
from fmllr_tools.formats.files import read_bytes
from fmllr_tools.formats.text import read_text

MARKDOWN_SUFFIXES, HTML_SUFFIXES = (".md", ".markdown"), (".html", ".htm", ".xhtml")
BOOK_SUFFIXES = (*MARKDOWN_SUFFIXES, *HTML_SUFFIXES, ".epub")  # these may have chapters
DOCUMENT_SUFFIXES = (*BOOK_SUFFIXES, ".ssml", ".txt")

_SSML = re.compile(r"(?is)[\s\ufeff]*(<\?xml.{0,200}?\?>\s*)?(<!.{0,400}?>\s*){0,4}<speak\b")
# What prose would not have by chance: a heading, a list, a quote, a rule of a table, code, a link,
# or marks around words.
_MARKDOWN = re.compile(
    r"(?m)^ {0,3}(#{1,6} |[-*+] \S|> |1[.)] .*\n+ {0,3}\d[.)] |\|? ?:?-{3,}:? ?\||```)"
    r"|`[^`\n]{1,200}`|\]\([^)\s]{1,2000}[^)\n]{0,200}\)"
    r"|(?<![\w*])(\*{1,3}|_{1,2}|~~)[^\s*_][^*_]{0,200}(?<!\s)\2(?![\w*])"
)


def read_document(path: Path, language: str | None = None) -> Document:
    """Read a file as its suffix says. `language` helps to tell a legacy encoding."""
    suffix, source = path.suffix.lower(), str(path)
    if suffix == ".epub":
        from fmllr_tools.formats.documents.epub import read_epub

        return read_epub(path)
    if suffix in (*HTML_SUFFIXES, ".ssml"):
        from fmllr_tools.formats.documents.html import parse_html
        from fmllr_tools.formats.documents.ssml import parse_ssml
        from fmllr_tools.formats.xml_files import decode_markup

        text = decode_markup(read_bytes(path, limits.DOCUMENT_BYTES), source, language)
        return parse_ssml(text, source) if suffix == ".ssml" else parse_html(text, source)
    return parse_text(read_text(path, language), source, is_markdown=suffix in MARKDOWN_SUFFIXES)


def parse_text(text: str, source: str, is_markdown: bool = False) -> Document:
    """Read a text as SSML if it starts with `<speak`, as Markdown if it looks so, or else as is."""
    if len(text) > (most := limits.DOCUMENT_BYTES if is_markdown else limits.TEXT_CHARACTERS):
        raise FmllrError(f"{source}: has over {most:,} characters. Split it into several.")
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    if is_ssml(text):
        from fmllr_tools.formats.documents.ssml import parse_ssml

        return parse_ssml(text, source)
    if is_markdown or _MARKDOWN.search(text):
        from fmllr_tools.formats.documents.html import parse_markdown

        return parse_markdown(text, source)
    paragraphs = (Passage(block) for block in re.split(r"\n\s*\n|\u2029", text) if block.strip())
    return Document(source, (Chapter("", tuple(paragraphs)),))


def is_ssml(text: str) -> bool:
    """Whether the text opens as SSML does."""
    return bool(_SSML.match(text))
