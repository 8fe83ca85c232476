"""List the neutral training speech of the other actors of an actor's gender."""

import argparse
from pathlib import Path

from script import read_rows, run

from fmllr_tools.errors import FmllrError, suggest
from fmllr_tools.formats.files import write_text


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", type=Path)
    parser.add_argument("actor")
    parser.add_argument("output", type=Path)
    options = parser.parse_args()
    rows = read_rows(options.table)
    genders = {row["speaker"]: row["gender"] for row in rows}
    if options.actor not in genders:
        raise FmllrError(
            f"{options.table}: has no actor '{options.actor}'. {suggest(options.actor, genders)}"
        )
    wanted = genders[options.actor], "neutral", "train"
    others = [
        r
        for r in rows
        if (r["gender"], r["emotion"], r["set"]) == wanted and r["speaker"] != options.actor
    ]
    if not others:
        raise FmllrError(
            f"{options.table}: no other {wanted[0]} actor has neutral speech. Get the whole corpus."
        )
    write_text(options.output, "".join(f"{row['id']}\n" for row in others))


if __name__ == "__main__":
    run(main)
