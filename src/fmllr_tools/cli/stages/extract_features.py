"""The command `fmllr extract-features`."""

from functools import partial
from pathlib import Path

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output, guard
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind


@click.command("extract-features", cls=GuardedCommand)
@click.argument("table", type=Input(Kind.TABLE))
@options.output(Output(Kind.DATA, "folder"), "Data folder to write, or to bring up to date.")
@options.language
@options.lexicon
@options.where
@click.option(
    "--config",
    type=Input(Kind.CONFIG),
    metavar="FILE|PRESET",
    help="Analysis settings: a TOML file, or paper, 24k or 48k. "
    " [default: 16 kHz, 5 ms shift, 25 mel-cepstra]",
)
@click.option(
    "--like",
    type=options.MODEL,
    metavar="MODEL",
    help="Take the analysis, language and lexicon of this model or data folder, so as to adapt it.",
)
@click.option(
    "--base",
    type=options.MODEL,
    metavar="MODEL",
    help="The voice that times the lyrics where a score is `auto`.  [default: a bundled one]",
)
@click.option(
    "--skip-bad",
    is_flag=True,
    help="Leave faulty rows out, with a warning each, instead of failing.",
)
@click.option(
    "--clean",
    is_flag=True,
    help="Trim silence at the ends, even out the takes' levels, and lower hum and steady noise.",
)
@click.option(
    "--encoding",
    metavar="NAME",
    help="Encoding of a table that is not Unicode, if it is not recognised.",
)
@options.parallel
@options.verbosity
def command(
    table: Path,
    output: Path,
    language: str | None,
    lexicon: Path | None,
    where: tuple[str, ...],
    config: Path | None,
    like: Path | None,
    base: Path | None,
    skip_bad: bool,
    clean: bool,
    encoding: str | None,
) -> None:
    """Analyse a corpus into a data folder.

    TABLE is TSV or CSV with a row an utterance and the columns id, audio and one of text, phones,
    labels or score. Paths are relative to it. Any other column serves --where and --control. A
    rerun analyses only the recordings that changed.

    \b
    Example:
      fmllr extract-features corpus.tsv --language ja -o data
    """
    from fmllr_tools.corpus.extraction import extract_features
    from fmllr_tools.corpus.like import settings_like
    from fmllr_tools.corpus.table import read_corpus_table
    from fmllr_tools.dsp.settings import load_analysis
    from fmllr_tools.frontend.front_end import FrontEnd
    from fmllr_tools.preparation.input_files import declare_data_folder
    from fmllr_tools.preparation.rows import rows_meeting
    from fmllr_tools.preparation.songs import timed_lyrics

    if like is None:
        analysis, front_end = load_analysis(config), FrontEnd.create(language, lexicon)
    elif config is not None:
        raise FmllrError("--like and --config both set the analysis. Give one of them.")
    else:
        analysis, front_end = settings_like(like, language, lexicon)
    declare_data_folder(guard(), output)
    only = None
    if where:
        rows = read_corpus_table(table, front_end.language, encoding)
        only = {row.id for row in rows_meeting(rows, where)}
    extract_features(
        table,
        output,
        analysis=analysis,
        front_end=front_end,
        skip_bad=skip_bad,
        encoding=encoding,
        command=options.command_line(),
        time_lyrics=partial(timed_lyrics, base),
        only=only,
        clean=clean,
    )
