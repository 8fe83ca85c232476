"""Writes an EPUB, as publishers lay one out."""

import zipfile
from html import escape


def write_epub(path, chapters, title="The Lighthouse", author="A. Keeper"):
    """chapters: the title and the HTML body of each."""
    numbers = range(len(chapters))
    items = "".join(
        f'<item id="c{k}" href="text/c%20{k}.xhtml" media-type="application/xhtml+xml"/>'
        for k in numbers
    )
    spine = "".join(f'<itemref idref="c{k}"/>' for k in numbers)
    links = "".join(
        f'<li><a href="text/c%20{k}.xhtml">{escape(name)}</a></li>'
        for k, (name, _) in enumerate(chapters)
    )
    page = '<?xml version="1.0"?><html xmlns="http://www.w3.org/1999/xhtml"><body>{}</body></html>'
    with zipfile.ZipFile(path, "w") as book:
        book.writestr("mimetype", "application/epub+zip")
        book.writestr(
            "META-INF/container.xml",
            '<container xmlns="urn:oasis:names:tc:opendocument:xmlns:container"><rootfiles>'
            '<rootfile full-path="OPS/book.opf"/></rootfiles></container>',
        )
        book.writestr(
            "OPS/book.opf",
            '<package xmlns="http://www.idpf.org/2007/opf" version="3.0">'
            '<metadata xmlns:dc="http://purl.org/dc/elements/1.1/">'
            f"<dc:title>{escape(title)}</dc:title><dc:creator>{escape(author)}</dc:creator>"
            "<dc:language>en</dc:language></metadata><manifest>"
            '<item id="nav" href="nav.xhtml" properties="nav" media-type="application/xhtml+xml"/>'
            f"{items}</manifest><spine>{spine}</spine></package>",
        )
        book.writestr("OPS/nav.xhtml", page.format(f'<nav epub:type="toc"><ol>{links}</ol></nav>'))
        for number, (name, body) in enumerate(chapters):
            book.writestr(
                f"OPS/text/c {number}.xhtml", page.format(f"<h2>{escape(name)}</h2>{body}")
            )
    return path
