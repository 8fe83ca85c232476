"""The steps of `fmllr demo`: command lines that a user can type in the folder that it fills."""

import shutil
from pathlib import Path
from typing import NamedTuple

from fmllr_tools.demo import FOLDER, SCORES, VOICE
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.files import filling, write_text

# Names of the files and folders in the demo's folder.
SONG = "morning.wav"
SENTENCE = "sentence.wav"
REPORT = "report.html"
CORPUS = "practice"
COMMANDS = "commands.sh"
CREDIT = "singer.CREDIT.txt"


class Step(NamedTuple):
    """One command line of the demo, and the sentence that explains it."""

    purpose: str
    command: str


_TEST = "--where style=song --where set=test --alignments songs.mlf"
OPENING = Step(
    "Sing a score with another.",
    f"fmllr synthesize {VOICE.name} scores/morning.musicxml -o {SONG}",
)
SAYING = Step(
    "Say a sentence with a bundled voice.",
    f"fmllr synthesize builtin:en --text 'Good morning.' -o {SENTENCE}",
)
LESSON = (
    Step(
        "Make a voice of some recordings in one command. The stages below do it step by step.",
        f"fmllr make-voice {CORPUS}/corpus.tsv --language ja --where style=speech -o made.model",
    ),
    Step(
        "Analyse the audio, and turn texts and scores into phones.",
        f"fmllr extract-features {CORPUS}/corpus.tsv --language ja -o data",
    ),
    Step(
        "Train a voice on the speech alone.",
        "fmllr train-base data --where style=speech -o base.model",
    ),
    Step(
        "Refine the songs' phone times, and check that each transcript fits.",
        "fmllr align base.model data --where style=song -o songs.mlf",
    ),
    Step(
        "Sum statistics of the training songs, with the note's pitch and length as controls.",
        "fmllr accumulate base.model data --where style=song --where set=train --alignments "
        "songs.mlf "
        "--control log:pitch --control log:duration -o songs.stats",
    ),
    Step(
        "Estimate a transform that is a function of those controls.",
        "fmllr estimate base.model songs.stats -o songs.xform",
    ),
    Step(
        "Apply it: the speaker becomes a singer.",
        "fmllr apply base.model songs.xform -o adapted.model",
    ),
    Step(
        "Sing the first score with the new voice.",
        "fmllr synthesize adapted.model scores/morning.musicxml -o adapted.wav",
    ),
    Step(
        "Measure the speaker on the held-out songs; lower is better.",
        f"fmllr evaluate base.model data {_TEST}",
    ),
    Step("Measure the singer on the same songs.", f"fmllr evaluate adapted.model data {_TEST}"),
    Step("Draw the transform.", "fmllr inspect songs.xform --plot transform.png --base base.model"),
    Step(
        "Compare the two voices on one page.",
        f"fmllr report data speaker=base.model singer=adapted.model {_TEST} --figure transform.png "
        f"--title 'Demo on a synthetic practice corpus' -o {REPORT}",
    ),
)


def prepare(folder: Path) -> None:
    """Fill the demo's folder with the voice, its credit, the scores and a script of the commands.

    A folder that is not empty is refused, unless an earlier demo wrote it.
    """
    from fmllr_tools.model.credits import format_credits
    from fmllr_tools.model.storage import read_model

    script = "#!/bin/sh\n# What `fmllr demo` ran.\n"
    listed = folder / COMMANDS
    is_ours = listed.is_file() and listed.read_bytes().startswith(script.encode())
    if folder.is_dir() and any(folder.iterdir()) and not is_ours:
        raise FmllrError(
            f"{folder}: holds files that the demo did not write. Name a new folder with -o."
        )
    script += 'set -e\ncd "$(dirname "$0")"\n' + "".join(
        f"\n# {s.purpose}\n{s.command}\n" for s in (SAYING, OPENING, *LESSON)
    )
    with filling(folder) as temporary:
        (temporary / SCORES.name).mkdir()
        for file in (*FOLDER.iterdir(), *SCORES.iterdir()):
            if file.is_file() and file.suffix != ".py":
                shutil.copyfile(file, temporary / file.relative_to(FOLDER))
        shutil.copyfile(VOICE, temporary / VOICE.name)
        write_text(temporary / CREDIT, format_credits(read_model(VOICE).credits))
        write_text(temporary / COMMANDS, script)
