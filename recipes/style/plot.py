"""Draw the paper's Figures 3 and 4: histograms of vowel lengths, a row for each style."""

import numpy as np
from script import paths, read_rows, run

from fmllr_tools.reporting.figures import COLOURS, drawing, save_figure

VOICES = {
    "recordings": "Recordings",
    "neutral": "Neutral voice",
    "dependent": "Style-dependent",
    "hmm": "HMM-based MLLR",
    "hsmm": "HSMM-based MLLR",
}
LONGEST = 50  # frames; longer vowels count in the last bin


def main() -> None:
    table, output = paths(__doc__, "table", "output")
    rows = read_rows(table)
    styles = list(dict.fromkeys(row["style"] for row in rows))
    with drawing(10, 0.8 + 1.6 * len(styles)) as figure:
        grid = figure.subplots(len(styles), len(VOICES), sharex=True, sharey=True, squeeze=False)
        for style, panels in zip(styles, grid, strict=True):
            panels[0].set_ylabel(style)
            for voice, axes, colour in zip(VOICES, panels, COLOURS, strict=False):
                frames = np.array(
                    [
                        int(row["frames"])
                        for row in rows
                        if (row["style"], row["voice"]) == (style, voice)
                    ]
                )
                axes.hist(np.minimum(frames, LONGEST), bins=range(0, LONGEST + 1, 2), color=colour)
                moments = f"mean {frames.mean():.1f}\nsd {frames.std():.1f}"
                axes.text(1, 0.95, moments, transform=axes.transAxes, ha="right", va="top")
        for title, axes in zip(VOICES.values(), grid[0], strict=True):
            axes.set_title(title)
        figure.supxlabel("Length of stressed vowels (frames of 5 ms)", fontsize=10)
        save_figure(figure, output)


if __name__ == "__main__":
    run(main)
