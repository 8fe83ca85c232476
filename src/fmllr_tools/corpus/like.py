"""The settings under which new recordings suit an existing model or data folder."""

from pathlib import Path

from fmllr_tools.corpus.data import read_data
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.archive import read_header
from fmllr_tools.frontend.front_end import FrontEnd


def settings_like(
    path: Path, language: str | None = None, lexicon: Path | None = None
) -> tuple[Analysis, FrontEnd]:
    """Return the analysis and the front end of an existing model or data folder.

    `lexicon` adds to the stored words. Another `language` drops the stored words, since their
    phones belong to the old language.
    """
    analysis, stored = _stored_settings(path)
    if language and language != stored.language:
        chosen = FrontEnd.create(language, lexicon)
        if chosen.language != stored.language:
            return analysis, chosen
    return analysis, stored.with_lexicon(lexicon)


def _stored_settings(path: Path) -> tuple[Analysis, FrontEnd]:
    if path.is_dir():
        data = read_data(path)
        return data.analysis, data.front_end
    header = read_header(path, "model")
    try:
        return Analysis.from_dict(header["analysis"]), FrontEnd.from_dict(header["front_end"])
    except (FmllrError, KeyError):
        raise FmllrError(
            f"{path}: its analysis settings or front end are damaged. Copy or make it again."
        ) from None
