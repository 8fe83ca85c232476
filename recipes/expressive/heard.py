"""List the recordings of the first six test sentences, as many as the paper's listeners heard of
each emotion.
"""

from script import paths, read_rows, run

from fmllr_tools.formats.files import write_text

SENTENCES = 6


def main() -> None:
    table, output = paths(__doc__, "table", "output")
    rows = [row for row in read_rows(table) if row["set"] == "test"]
    first = sorted({row["number"] for row in rows}, key=int)[:SENTENCES]
    write_text(output, "".join(f"{row['id']}\n" for row in rows if row["number"] in first))


if __name__ == "__main__":
    run(main)
