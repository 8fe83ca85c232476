"""The stage commands that repeat a run of `make-voice`, and the files that they need."""

import json
import os
import shlex
from collections.abc import Sequence
from pathlib import Path

from fmllr_tools.choices import DEFAULT_RECOGNISER
from fmllr_tools.formats.files import write_text
from fmllr_tools.model.storage import read_model, write_model
from fmllr_tools.preparation.prepare import Preparation
from fmllr_tools.preparation.voice_making import MadeVoice
from fmllr_tools.preparation.work_folder import WorkFolder

_Word = str | Path


def leave_stage_commands(
    made: MadeVoice,
    sources: Sequence[Path],
    work: WorkFolder,
    options: Preparation,
    where: Sequence[str],
    output: Path,
) -> list[str]:
    """Write the run's choices into the work folder, and return commands that make the same voice.

    The choices are the analysis, the utterances that were kept, and the base if it was changed.
    """
    analysis = made.used.analysis.to_dict()
    write_text(work.config, "".join(f"{k} = {json.dumps(v)}\n" for k, v in analysis.items()))
    write_text(work.kept_ids, "".join(f"{u.id}\n" for u in made.used.utterances))
    base = made.base_path
    # The run gave its base the lexicon or the language of the recordings.
    if made.base.front_end.to_dict() != read_model(base).front_end.to_dict():
        base = work.changed_base
        write_model(base, made.base)
    else:
        work.changed_base.unlink(missing_ok=True)

    reading = _flags(language=made.used.front_end.language, lexicon=options.lexicon)
    preparing = _flags(base=options.base, sung=options.sung, skip_bad=options.skip_bad)
    if work.has_machine_text():
        whisper = None if options.whisper == DEFAULT_RECOGNISER else options.whisper
        preparing += _flags(transcribe=True, whisper=whisper)
    if options.base:  # whose own lexicon and edition of the language only the data folder holds
        extracting = _flags(like=work.data, base=options.base)
    else:
        extracting = [*reading, *_flags(config=work.config)]
    for condition in where:
        extracting += _flags(where=condition)
    keeping: list[_Word] = (
        ["--exemplars", work.data, "-S", work.kept_ids] if made.voice.exemplars else []
    )
    commands: list[list[_Word]] = [
        ["prepare", *sources, *reading, *preparing, "-o", work.table],
        ["extract-features", work.table, *extracting, "--clean", "--skip-bad", "-o", work.data],
        ["check", work.data, "--base", base],
        ["adapt", base, work.data, "-S", work.kept_ids, "-o", output],
        ["apply", output, *keeping, "--compact", "-o", output],
    ]
    return [shlex.join(["fmllr", *map(_spelt, words)]) for words in commands]


def _flags(**values: _Word | bool | None) -> list[_Word]:
    """Turn keywords into options of a command line. None and False give no option."""
    words: list[_Word] = []
    for name, value in values.items():
        if value:
            words.append(f"--{name.replace('_', '-')}")
            if not isinstance(value, bool):
                words.append(value)
    return words


def _spelt(word: _Word) -> str:
    """Spell a word, so that a path is never taken for an option."""
    is_like_option = isinstance(word, Path) and str(word).startswith("-")
    return f".{os.sep}{word}" if is_like_option else str(word)
