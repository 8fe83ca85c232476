"""Reads HTML, and Markdown by way of it, as a person would read the page aloud."""

import re
from collections import Counter
from dataclasses import dataclass, replace
from html.parser import HTMLParser

from fmllr_tools.formats.documents.document import (
    PLAIN,
    Boundary,
    Document,
    Manner,
    Passage,
    PassageWriter,
    chapters_at,
)

HEADINGS = ("h1", "h2", "h3", "h4", "h5", "h6")
_PARAGRAPHS = """address article blockquote body caption dl div figcaption figure footer header hr
    main ol p pre section table ul"""
BLOCKS: dict[str, Boundary] = {
    **dict.fromkeys(_PARAGRAPHS.split(), "paragraph"),
    **dict.fromkeys(("li", "dt", "dd", "tr"), "item"),
    **dict.fromkeys(HEADINGS, "heading"),
}
EMPHASES = {"em": 1.0, "i": 0.7, "strong": 1.0, "b": 1.0}
MOST_STRESSED_WORDS = 3  # more share one word's emphasis, as nobody stresses a whole sentence
_UNSPOKEN = "script style title nav svg math template noscript rt rp select button del s object"
_VOID = "area base br col embed hr img input link meta source track wbr"
# An element closes an open one of these, since HTML lets their end tags be left out.
_CLOSES = {"li": "li", "dt": "dt dd", "dd": "dt dd", "tr": "tr", "td": "td th", "th": "td th"}
# Footnotes, their marks and page numbers, by their `epub:type`, `role` or `class`.
_APPARATUS = re.compile(
    r"(?i)(?<![a-z])(noteref|(foot|end|rear)note(s|ref)?|backlink|page-?(break|num(ber)?)|fnanchor)\b"
)
_NOTE_MARK = re.compile(r"\s*(\[\w{1,3}\]|[*†‡§¶]+|\(?\d{1,3}\)?)\s*")
_POWER = re.compile(r"[-−]?\d+|[knxy]")  # other raised text ends its word, as in 1st


@dataclass(frozen=True)
class _Open:
    """An element that is open, with what holds inside it."""

    tag: str
    manner: Manner = PLAIN
    boundary: Boundary = "paragraph"
    is_spoken: bool = True
    may_mark_a_note: bool = False


class PageReader(HTMLParser):
    """Turns pages into passages, and keeps the places of their headings and anchors."""

    def __init__(self) -> None:
        super().__init__()
        self.writer, self.title, self.language = PassageWriter(), "", ""
        self.headings: dict[int, str] = {}  # the tag, by the index of the passage
        self.anchors: dict[str, int] = {}  # the index of the passage, by id
        self.ignored: dict[str, None] = {}
        self._open, self._counts = [_Open("")], Counter[str]()
        self._numbers: list[int | None] = []  # of each open list's next item, if it has numbers
        self._label = ""  # an item's number, until its first words come

    def read(self, text: str) -> None:
        """Add a page's passages."""
        self.reset()
        # Python's parser raises on marked sections that it does not know, as Word writes them.
        self.feed(re.sub(r"<!\[", "<!x", text))
        self.close()
        self._close_to(1)
        self.writer.close("paragraph")

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        """Open an element."""
        given = {name: value or "" for name, value in attrs}
        if self._open[-1].tag == "p" and tag in BLOCKS:
            self._close_to(len(self._open) - 1)
        if self._open[-1].tag in _CLOSES.get(tag, "").split():
            self._close_to(len(self._open) - 1)
        outer = self._open[-1]
        if tag in BLOCKS:
            self.writer.close(outer.boundary)
        for name in filter(None, (given.get("id"), given.get("name"))):
            self.anchors.setdefault(name, len(self.writer.passages))
        inner = self._inside(outer, tag, given)
        if inner.is_spoken:
            self._begin(tag, given, inner)
        if tag not in _VOID.split():
            self._open.append(inner)
            self._counts[tag] += 1

    def handle_endtag(self, tag: str) -> None:
        """Close an element, and any that were left open inside it."""
        if self._counts[tag]:
            self._close_to(
                next(k for k in range(len(self._open))[::-1] if self._open[k].tag == tag)
            )

    def handle_data(self, data: str) -> None:
        """Add text."""
        inner = self._open[-1]
        if inner.tag == "title" and not self._counts["svg"]:
            self.title = self.title or " ".join(data.split())
        if not inner.is_spoken or (inner.may_mark_a_note and _NOTE_MARK.fullmatch(data)):
            return
        if inner.tag == "sup" and not inner.may_mark_a_note and _POWER.fullmatch(data):
            data = f"^{data}"
        if self._label and data.strip():
            self.writer.write(self._label, inner.manner._replace(emphasis=0))
            self._label = ""
        share = MOST_STRESSED_WORDS / max(len(data.split()), MOST_STRESSED_WORDS)
        self.writer.write(data, inner.manner._replace(emphasis=share * inner.manner.emphasis))

    def _inside(self, outer: _Open, tag: str, given: dict[str, str]) -> _Open:
        kinds = " ".join(given.get(name, "") for name in ("epub:type", "role", "class"))
        is_hidden = (
            "hidden" in given
            or given.get("aria-hidden") == "true"
            or re.search(r"display\s*:\s*none", given.get("style", ""))
        )
        is_code = (outer.tag, tag) == ("pre", "code")
        if is_code and outer.is_spoken:
            self.ignored["blocks of code"] = None
        is_left_out = tag in _UNSPOKEN.split() or is_hidden or is_code or _APPARATUS.search(kinds)
        manner = outer.manner._replace(emphasis=EMPHASES.get(tag, outer.manner.emphasis))
        language = given.get("xml:lang") or given.get("lang")
        if tag in ("html", "body"):  # a template often leaves a wrong one there
            self.language = language or self.language
        elif language:
            manner = manner._replace(language=None if language == self.language else language)
        is_inner_link = tag == "a" and "#" in given.get("href", "") and self.writer.offset > 0
        is_in_item = tag == "p" and outer.tag == "li"
        return replace(
            outer,
            tag=tag,
            manner=manner,
            boundary=outer.boundary if is_in_item else BLOCKS.get(tag, outer.boundary),
            is_spoken=outer.is_spoken and not is_left_out,
            may_mark_a_note=outer.may_mark_a_note or is_inner_link or self._is_note(tag),
        )

    def _is_note(self, tag: str) -> bool:
        """Whether a raised number here would mark a note, and not be a power as in m² or 10³."""
        before = self.writer.pieces[-1] if self.writer.pieces else ""
        return tag == "sup" and not re.search(r"(\d|\b[^\W\d]{1,2})$", before[-3:])

    def _begin(self, tag: str, given: dict[str, str], inner: _Open) -> None:
        if tag in HEADINGS:
            self.headings[len(self.writer.passages)] = tag
        elif tag == "hr":
            self.writer.widen_last_pause("heading")
        elif tag == "br":
            self.writer.write("\n", inner.manner)
        elif tag in ("td", "th") and any(map(str.strip, self.writer.pieces)):
            self.writer.write(", ", inner.manner)
        elif tag in ("ol", "ul"):
            first = given.get("start", "1")[:9]
            self._numbers.append(None if tag == "ul" else int(first) if first.isdecimal() else 1)
        elif tag == "li" and self._numbers and (number := self._numbers[-1]) is not None:
            self._label, self._numbers[-1] = f"{number}. ", number + 1

    def _close_to(self, depth: int) -> None:
        while len(self._open) > depth:
            closed = self._open.pop()
            self._counts[closed.tag] -= 1
            if closed.tag in BLOCKS:
                self.writer.close(closed.boundary)
            if closed.tag in ("ol", "ul") and closed.is_spoken:
                self._numbers.pop()

    def chapter_starts(self) -> dict[int, str]:
        """Find the headings of the highest rank that has several, by the index of their passage."""
        passages = self.writer.passages
        said = {k: tag for k, tag in self.headings.items() if k < len(passages)}
        counts = Counter(said.values())
        rank = min((tag for tag in counts if counts[tag] > 1), default=None)
        return {k: title_of(passages[k]) for k, tag in said.items() if tag == rank}


def title_of(passage: Passage) -> str:
    """Return a heading's text on one line."""
    return " ".join(passage.text.split())


def parse_html(text: str, source: str) -> Document:
    """Read a web page."""
    reader = PageReader()
    reader.read(text)
    passages, starts = reader.writer.passages, reader.chapter_starts()
    is_titled = passages and reader.headings.get(0) and 0 not in starts
    title = reader.title or (title_of(passages[0]) if is_titled else "")
    return Document(source, chapters_at(passages, starts, title), title, ignored=[*reader.ignored])


def parse_markdown(text: str, source: str) -> Document:
    """Read CommonMark with tables. Footnotes and a block of metadata at the top are left out."""
    from markdown_it import MarkdownIt

    metadata = re.match(r"---\n((?:[\w-]+:.*\n(?:[ -].*\n)*?)+)(?:---|\.\.\.)\n", text[:4000])
    body = re.sub(r"(?m)^\[\^[^\]\s]{1,40}\]:.*(\n {4}.*)*|\[\^[^\]\s]{1,40}\]", "", text)
    body = re.sub(r"(?m)^( *[-*+] )\[[ xX]\] ", r"\1", body)  # the boxes of a list of tasks
    # Indented text is more often a poem or a quotation than code.
    parser = MarkdownIt("commonmark").enable(["table", "strikethrough"]).disable("code")
    document = parse_html(parser.render(body[metadata.end() if metadata else 0 :]), source)
    stated = re.findall(
        r"(?m)^(title|author): *[\"']?(.+?)[\"']? *$", metadata[1] if metadata else ""
    )
    return document._replace(**dict(stated))
