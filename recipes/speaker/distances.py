"""Tabulate the paper's Figure 3: its mel-log-spectral distance by method and number of sentences,
over the draws.
"""

import numpy as np
from script import paths, read_rows, run, write_rows

# The paper's mean of √Σ(c − ĉ)² is mel-cepstral distortion without this factor.
DB_PER_DISTANCE = 10 / np.log(10) * np.sqrt(2)


def main() -> None:
    scores, output = paths(__doc__, "scores", "output")
    draws: dict[tuple[str, str], list[float]] = {}
    for row in read_rows(scores):
        draws.setdefault((row["voice"], row["sentences"]), []).append(float(row["mcd_db"]))
    (unadapted,), (dependent,) = draws["unadapted", ""], draws["dependent", ""]
    rows = [
        {
            "voice": voice,
            "sentences": sentences,
            "distance": round(np.mean(mcd) / DB_PER_DISTANCE, 3),
            "best_draw": round(min(mcd) / DB_PER_DISTANCE, 3),
            "worst_draw": round(max(mcd) / DB_PER_DISTANCE, 3),
            "mcd_db": round(np.mean(mcd), 2),
            "gap_closed_percent": round(100 * (unadapted - np.mean(mcd)) / (unadapted - dependent))
            if dependent < unadapted
            else None,
        }
        for (voice, sentences), mcd in draws.items()
    ]
    write_rows(output, rows)


if __name__ == "__main__":
    run(main)
