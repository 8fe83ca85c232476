"""Write a corpus table of the songs that has their labels' phones, but no times and no scores."""

from pathlib import Path

from script import paths, read_rows, run, write_rows

from fmllr_tools.formats.labels import read_labels


def main() -> None:
    table, output = paths(__doc__, "table", "output")
    rows = [
        {
            "id": row["id"],
            "audio": row["audio"],
            "phones": " ".join(s.name for s in read_labels(Path(row["labels"]))),
        }
        for row in read_rows(table)
        if row["style"] == "song"
    ]
    write_rows(output, rows)


if __name__ == "__main__":
    run(main)
