"""List a few training recordings of each emotion. The list is named for their count, as 3.ids.

Each emotion starts at another sentence, as when every line of a script has its own emotion.
"""

from script import paths, read_rows, run

from fmllr_tools.formats.files import write_text


def main() -> None:
    table, output = paths(__doc__, "table", "output")
    rows = [row for row in read_rows(table) if row["set"] == "train"]
    emotions = sorted({row["emotion"] for row in rows})
    ranks = max(int(row["rank"]) for row in rows)
    firsts = {emotion: 1 + k * ranks // len(emotions) for k, emotion in enumerate(emotions)}
    chosen = (r for r in rows if (int(r["rank"]) - firsts[r["emotion"]]) % ranks < int(output.stem))
    write_text(output, "".join(f"{row['id']}\n" for row in chosen))


if __name__ == "__main__":
    run(main)
