"""Tabulate mean F0, speaking rate and loudness at each intensity, between the actor's held-out
recordings.
"""

from statistics import mean

from script import paths, read_rows, run, write_rows

TRAITS = ("f0_hz", "phones_per_second", "loudness_db")


def main() -> None:
    traits, output = paths(__doc__, "traits", "output")
    groups: dict[tuple[str, str, float], list[dict[str, str]]] = {}
    for row in read_rows(traits):
        groups.setdefault((row["source"], row["emotion"], float(row["intensity"])), []).append(row)
    rows = []
    for emotion in dict.fromkeys(emotion for _, emotion, _ in groups if emotion != "neutral"):
        turned = sorted(key for key in groups if key[:2] == ("synthetic", emotion))
        steps = {
            "recorded_neutral": ("test", "neutral", 1),
            "0": ("synthetic", "neutral", 1),
            **{f"{key[2]:g}": key for key in turned},
            "recorded": ("test", emotion, 1),
        }
        for trait in TRAITS:
            means = {
                step: round(mean(float(row[trait]) for row in groups[key]), 2)
                for step, key in steps.items()
            }
            rows.append({"emotion": emotion, "trait": trait, **means})
    write_rows(output, rows)


if __name__ == "__main__":
    run(main)
