"""The command `fmllr prepare`."""

from pathlib import Path
from typing import Any

import click

from fmllr_tools.cli import options
from fmllr_tools.cli.paths import GuardedCommand, Input, Output
from fmllr_tools.formats.file_guard import Kind


@click.command("prepare", cls=GuardedCommand)
@click.argument("sources", type=Input(Kind.SOURCE), nargs=-1, required=True)
@options.output(Output(Kind.TABLE), "Corpus table to write.")
@click.option("--transcribe", is_flag=True, help="Have Whisper write the text that is missing.")
@options.preparation
@options.parallel
@options.verbosity
def command(sources: tuple[Path, ...], output: Path, **chosen: Any) -> None:
    """Write the corpus table of your recordings.

    A source is an audio file, a folder or a corpus's list. Text, labels, subtitles and scores are
    found by the recording's name. Lists with bars, commas, semicolons, tabs or JSON are read, and
    the layouts of LJSpeech, Piper, Hugging Face, Festvox, LibriSpeech, LibriTTS, VCTK, Common
    Voice, Kaldi, NNSVS and DiffSinger are known. A long recording is cut into sentences; those
    that are not read as written are left out and listed.

    \b
    Example:
      fmllr prepare my-recordings/ --language en -o corpus.tsv
    """
    from fmllr_tools.preparation.prepare import Preparation, prepare

    prepare(sources, output, Preparation(**chosen))
