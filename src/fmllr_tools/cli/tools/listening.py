"""The command `fmllr listening`."""

import json
import logging
import unicodedata
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output, guard
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.file_guard import Kind, KindAndPath
from fmllr_tools.reporting.listening.kinds import KINDS

if TYPE_CHECKING:
    from fmllr_tools.reporting.listening.sources import Sources

log = logging.getLogger(__name__)


def _names(ctx: click.Context, option: click.Parameter, given: tuple[str, ...]) -> tuple[str, ...]:
    """Split the comma-separated values of a repeated option into distinct names."""
    names = unicodedata.normalize("NFC", ",".join(given)).split(",")
    return tuple(dict.fromkeys(name.strip() for name in names if name.strip()))


@click.group("listening")
@options.verbosity
def command() -> None:
    """Make a blind listening test, and score its answers.

    \b
    Example:
      fmllr listening make preference mllr=wav/mllr fmllr=wav/fmllr -o test
      fmllr listening score test.key.json answers
    """


@command.command(cls=GuardedCommand)
@click.argument("kind", type=click.Choice(list(KINDS)), metavar="KIND")
@click.argument("systems", nargs=-1, required=True, metavar="NAME=FOLDER...")
@options.output(Output(Kind.LISTENING_TEST, "folder"), "Folder to write and hand to listeners.")
@click.option(
    "--key",
    type=Output(Kind.KEY),
    metavar="FILE",
    help="Key to write and keep.  [default: OUTPUT.key.json]",
)
@click.option(
    "--reference",
    type=Input(Kind.RECORDING),
    metavar="FOLDER",
    help="Recordings that a DMOS test plays first.",
)
@click.option(
    "--styles",
    multiple=True,
    callback=_names,
    metavar="A,B",
    help="Styles or emotions; each fills {style} in FOLDER.",
)
@click.option(
    "--table",
    type=Input(Kind.TABLE),
    metavar="FILE",
    help="Corpus table that gives each sentence's style.",
)
@click.option("--by", metavar="COLUMN", help="Its column of styles.  [default: style]")
@click.option(
    "--choices",
    multiple=True,
    callback=_names,
    metavar="A,B",
    help="Classes to offer beside the styles and 'other'.",
)
@click.option(
    "-S",
    "--ids",
    type=options.IDS,
    metavar="FILE",
    help="Use the sentences that FILE lists, one a line.",
)
@click.option(
    "--sentences",
    type=click.IntRange(min=1),
    metavar="N",
    help="Draw N a style for the test.  [default: all]",
)
@click.option(
    "--per-listener",
    type=click.IntRange(min=1),
    metavar="N",
    help="Give each listener N of those a style.",
)
@click.option(
    "--keep-level", is_flag=True, help="Keep differences in loudness instead of evening them out."
)
@click.option("--title", default="Listening test", show_default=True, help="Heading of the page.")
@click.option("--question", help="What each trial asks.  [default: as suits KIND]")
@click.option(
    "--seed", default=0, show_default=True, help="Changes the sentences drawn and the clips' names."
)
@options.verbosity
def make(
    systems: tuple[str, ...],
    output: Path,
    key: Path | None,
    reference: Path | None,
    styles: tuple[str, ...],
    table: Path | None,
    by: str | None,
    ids: Path | None,
    **design: Any,
) -> None:
    """Build a test page from folders of audio.

    KIND is rating (0 to 100), comparison (pairs, -3 to 3), preference (pairs), dmos (1 to 5,
    against a reference) or classification (of style). Each FOLDER holds one system's WAV or FLAC
    files, matched by name; a corpus table stands for its recordings. The first one decides which
    sentences there are.

    \b
    Example:
      fmllr listening make rating mllr=wav/mllr fmllr=wav/fmllr --sentences 8 -o test
      fmllr listening make comparison fmllr=fmllr-{style} mr=mr-{style} --styles anger,fear -o test
    """
    from fmllr_tools.reporting.listening.make import AUDIO, PAGE, make_test
    from fmllr_tools.reporting.listening.plan import Design
    from fmllr_tools.reporting.listening.sources import Sources, parse_systems

    if by is not None and table is None:
        raise FmllrError("--by names a column of the corpus table. Add --table FILE.")
    key = key or Path(f"{output.resolve() if output.name in ('', '..') else output}.key.json")
    sources = Sources(parse_systems(systems), reference, styles, table, by or Sources.by, ids)
    guard().reads_all(_audio_of(sources))
    clips = (f"{AUDIO}/{path.name}" for path in (output / AUDIO).glob("*.wav"))
    guard().writes_into(Kind.LISTENING_TEST, output, [PAGE, *clips])
    guard().writes(Kind.KEY, key)
    made = make_test(sources, Design(**design), output, key)
    log.info(
        "%d trials a listener. Hand out the folder %s, and keep %s to yourself.",
        len(made.playlists[0]),
        output,
        key,
    )
    click.echo(output / PAGE)


def _audio_of(sources: "Sources") -> Iterator[KindAndPath]:
    """Yield the audio files of every system and of the reference, and the tables that name them."""
    from fmllr_tools.corpus.layouts.tree import is_audio
    from fmllr_tools.preparation.input_files import files_of_table
    from fmllr_tools.reporting.listening.sources import STYLE_MARK

    for pattern in filter(None, [*sources.systems.values(), sources.reference]):
        for style in sources.styles or [""]:
            place = Path(str(pattern).replace(STYLE_MARK, style))
            yield Kind.SOURCE, place
            yield from files_of_table(place)
            yield from ((Kind.RECORDING, path) for path in place.glob("*") if is_audio(path))


@command.command(cls=GuardedCommand)
@click.argument("key_file", type=Input(Kind.ANSWERS), metavar="KEY")
@click.argument("answers", nargs=-1, required=True, type=Input(Kind.ANSWERS))
@click.option(
    "-o",
    "--output",
    type=Output(Kind.RESULTS),
    metavar="FILE",
    help="Also write the scores as TSV or CSV.",
)
@click.option(
    "--plot", type=Output(Kind.FIGURE), metavar="FILE", help="Also draw them: .png, .svg or .pdf."
)
@click.option("--json", "as_json", is_flag=True, help="Print JSON instead of the table.")
@click.option(
    "--skip-bad",
    is_flag=True,
    help="Leave faulty files out, with a warning each, instead of failing.",
)
@click.option(
    "--keep-partial", is_flag=True, help="Count the answers of listeners who did not finish."
)
@options.verbosity
def score(
    key_file: Path,
    answers: tuple[Path, ...],
    output: Path | None,
    plot: Path | None,
    as_json: bool,
    skip_bad: bool,
    keep_partial: bool,
) -> None:
    """Turn answer files into scores with 95% intervals.

    ANSWERS are the files that listeners saved, or folders of them. Damaged, foreign, duplicate and
    partial files are all named.

    \b
    Example:
      fmllr listening score test.key.json answers -o scores.tsv --plot scores.png
    """
    from fmllr_tools.formats.tables import write_table
    from fmllr_tools.reporting.listening import scores, tables
    from fmllr_tools.reporting.listening.answers import read_sheets
    from fmllr_tools.reporting.listening.key import read_key

    key = read_key(key_file)
    sheets, faults = read_sheets(answers, key, skip_bad=skip_bad, keep_partial=keep_partial)
    # An answer file that is left out is still a listener's work, but earlier scores are not.
    saved = [path for place in answers for path in place.rglob("*.json")]
    guard().reads(Kind.ANSWERS, *saved, *(sheet.path for sheet in sheets))
    found = scores.score(key, sheets)
    rows = tables.score_rows(found)
    if plot:
        from fmllr_tools.reporting.figures import save_figure
        from fmllr_tools.reporting.listening.plots import plot_scores

        save_figure(plot_scores(key, found), plot)
    if output:
        write_table(output, tables.COLUMNS, rows)
    if as_json:
        summary = {
            "test": key.test,
            "test_kind": key.test_kind,
            "listeners": len(sheets),
            "left_out": faults,
        }
        records = [dict(zip(tables.COLUMNS, row, strict=True)) for row in rows]
        click.echo(json.dumps(summary | {"scores": records}, indent=2))
    else:
        click.echo(tables.format_scores(key, found, len(sheets)))
