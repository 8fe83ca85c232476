"""Measures and renders the voices, and writes the page."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from fmllr_tools import __version__
from fmllr_tools.alignment.forced_alignment import with_found_times
from fmllr_tools.corpus.data import Data
from fmllr_tools.evaluation.measures import utterance_errors
from fmllr_tools.formats.files import replacing
from fmllr_tools.jobs import parallel_map
from fmllr_tools.model.voice import Model
from fmllr_tools.reporting.pages import render_page
from fmllr_tools.reporting.report.attachments import attach_figure, attach_table
from fmllr_tools.reporting.report.examples import make_example, spread_evenly
from fmllr_tools.reporting.report.results import HEADINGS, compare
from fmllr_tools.reporting.report.sliders import NO_SLIDER, make_slider, slider_controls
from fmllr_tools.reporting.report.voices import check_control, checked_voices
from fmllr_tools.synthesis.options import Synthesis

log = logging.getLogger(__name__)


@dataclass(frozen=True, kw_only=True)
class Report:
    """The options of `fmllr report`; `settings` is `--set`."""

    title: str = "Voice report"
    settings: Mapping[str, str] = field(default_factory=dict)
    figures: Sequence[Path] = ()
    tables: Sequence[Path] = ()
    examples: int = 3
    slider: str | None = None
    refine: bool | None = None
    command: str = ""


_DEFAULT = Report()


def write_report(
    path: Path, data: Data, models: Mapping[str, Model], options: Report = _DEFAULT
) -> None:
    """Write an HTML page that compares voices on the data.

    `models` maps names to voices. The first is the baseline that the others are compared with.
    """
    voices = checked_voices(models, data, options.settings, options.refine)
    if options.slider not in (None, NO_SLIDER):
        check_control(models, str(options.slider), "--slider")
    slider_tasks = [
        (voice, control) for voice in voices for control in slider_controls(voice, options.slider)
    ]
    figures = list(map(attach_figure, options.figures))
    tables = list(map(attach_table, options.tables))
    # Open the output first, so that a bad path is reported before the long work.
    with replacing(path) as temporary:
        aligned = sum(not utterance.script().is_timed for utterance in data.utterances)
        data = with_found_times(voices[0].model, data)  # all voices get the same phone times
        if aligned:
            log.info(
                "'%s' aligned the %d utterances that have no phone times.", voices[0].name, aligned
            )
        errors = [
            utterance_errors(voice.model, data, Synthesis(settings=voice.settings))
            for voice in voices
        ]
        chosen = spread_evenly(data.utterances, options.examples)
        page = render_page(
            "report/templates/report.html",
            title=options.title,
            command=options.command,
            version=__version__,
            data=data.describe(),
            aligned=aligned,
            voices=voices,
            headings=HEADINGS,
            results=compare(errors),
            figures=figures,
            tables=tables,
            examples=list(
                parallel_map(partial(make_example, voices), chosen, "Rendering examples")
            ),
            sliders=list(
                parallel_map(
                    partial(make_slider, data.utterances), slider_tasks, "Rendering sliders"
                )
            ),
        )
        # A file name that is not UTF-8 holds surrogates, which cannot be encoded.
        temporary.write_bytes(page.encode(errors="replace"))
