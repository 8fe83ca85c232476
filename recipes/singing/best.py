"""Tabulate each method at the number of matrices where its distortion is lowest."""

from script import paths, read_rows, run, write_rows

KEPT = (
    "analysis",
    "voice",
    "matrices",
    "mcd_db",
    "cepstral_distance",
    "f0_rmse_cents",
    "notes_in_tune_percent",
)


def main() -> None:
    scores, output = paths(__doc__, "scores", "output")
    curves: dict[tuple[str, str], list[dict[str, str]]] = {}
    for row in read_rows(scores):
        curves.setdefault((row["analysis"], row["voice"]), []).append(row)
    best = [min(curve, key=lambda row: float(row["mcd_db"])) for curve in curves.values()]
    write_rows(output, [{column: row[column] for column in KEPT} for row in best])


if __name__ == "__main__":
    run(main)
