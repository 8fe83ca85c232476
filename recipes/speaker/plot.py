"""Draw the paper's Figure 3: distance against the number of adaptation sentences.

Bands span the draws.
"""

from script import paths, read_rows, run

from fmllr_tools.reporting.figures import INK, drawing, save_figure

METHODS = {
    "mllr": "MLLR, blocks",
    "mllr-diagonal": "MLLR, diagonal",
    "map-vfs": "MAP/VFS",
    "default": "fmllr adapt",
}
LEVELS = {"unadapted": ("Speaker-independent", "--"), "dependent": ("Speaker-dependent", ":")}


def main() -> None:
    table, output = paths(__doc__, "table", "output")
    rows = read_rows(table)
    with drawing(7, 3.6) as figure:
        axes = figure.subplots()
        for (method, label), marker in zip(METHODS.items(), "ovs^", strict=True):
            curve = [row for row in rows if row["voice"] == method]
            counts = [int(row["sentences"]) for row in curve]
            mean, low, high = (
                [float(row[name]) for row in curve]
                for name in ("distance", "best_draw", "worst_draw")
            )
            (line,) = axes.plot(counts, mean, marker=marker, label=label)
            axes.fill_between(counts, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        levels = {row["voice"]: float(row["distance"]) for row in rows if row["voice"] in LEVELS}
        for voice, (label, dashes) in LEVELS.items():
            axes.axhline(levels[voice], color=INK, linestyle=dashes, linewidth=1, label=label)
        axes.set(xlabel="Adaptation sentences", ylabel="Mel-log-spectral distance", xticks=counts)
        axes.set_ylim(top=min(axes.get_ylim()[1], 1.3 * levels["unadapted"]))
        axes.grid(axis="y")
        figure.legend(loc="outside right center")
        save_figure(figure, output)


if __name__ == "__main__":
    run(main)
