from xml.etree import ElementTree

import matplotlib
import pytest

from fmllr_tools.errors import FmllrError
from fmllr_tools.reporting.figures import drawing, figure_bytes, save_figure

TITLE = r"<script>$\nonsense$ & 歌"


def _figure():
    with drawing(2, 1) as figure:
        axes = figure.subplots()
        axes.plot([0, 1])
        axes.set(title=TITLE, xticks=[], yticks=[])
    return figure


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("extension", "start"), [("png", b"\x89PNG"), ("svg", b"<?xml"), ("pdf", b"%PDF")]
)
def test_bytes_depend_on_neither_date_nor_settings(tmp_path, monkeypatch, extension, start):
    path = tmp_path / f"figure.{extension.upper()}"
    save_figure(_figure(), path)
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "86400")
    with matplotlib.rc_context({"lines.linewidth": 9, "text.usetex": True, "savefig.dpi": 20}):
        assert figure_bytes(_figure(), extension) == path.read_bytes()
        assert matplotlib.rcParams["lines.linewidth"] == 9
    assert path.read_bytes().startswith(start)


def test_text_stays_text():
    drawn = ElementTree.fromstring(figure_bytes(_figure(), "svg"))
    assert [text.text for text in drawn.findall(".//{*}text")] == [TITLE]
    assert not drawn.findall(".//{*}script")


def test_an_unknown_format_writes_nothing(tmp_path):
    with pytest.raises(FmllrError, match=r"End it in \.png"):
        save_figure(_figure(), tmp_path / "figure.docx")
    assert not list(tmp_path.iterdir())
