"""Draw the paper's Figure 1: cepstral distance against the number of regression matrices."""

from matplotlib.axes import Axes
from script import paths, read_rows, run

from fmllr_tools.reporting.figures import INK, drawing, save_figure

METHODS = {
    "mllr-diagonal": "MLLR, diagonal",
    "mllr-full": "MLLR, full",
    "mr": "Multiple regression",
    "fmllr-diagonal": "FMLLR, diagonal",
    "fmllr-full": "FMLLR, full",
}
LEVELS = {"unadapted": ("Unadapted", ":"), "default": ("fmllr adapt", "--")}


def main() -> None:
    scores, output = paths(__doc__, "scores", "output")
    rows = read_rows(scores)
    analyses = list(dict.fromkeys(row["analysis"] for row in rows))
    with drawing(2 + 4 * len(analyses), 3.8) as figure:
        for axes, analysis in zip(
            figure.subplots(1, len(analyses), squeeze=False)[0], analyses, strict=True
        ):
            _draw(axes, [row for row in rows if row["analysis"] == analysis])
            axes.set(
                title=f"Analysis: {analysis}",
                xlabel="Regression matrices",
                ylabel="Cepstral distance",
            )
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
        save_figure(figure, output)


def _draw(axes: Axes, rows: list[dict[str, str]]) -> None:
    for (method, label), marker in zip(METHODS.items(), "vs^Do", strict=True):
        curve = sorted(
            (int(r["matrices"]), float(r["cepstral_distance"]))
            for r in rows
            if r["voice"] == method
        )
        counts, distances = zip(*curve, strict=True)
        axes.plot(counts, distances, marker=marker, markersize=4, label=label)
    levels = {
        row["voice"]: float(row["cepstral_distance"]) for row in rows if row["voice"] in LEVELS
    }
    for voice, (label, dashes) in LEVELS.items():
        axes.axhline(levels[voice], color=INK, linestyle=dashes, linewidth=1, label=label)
    # An overfitted voice may lie far above the unadapted one, and would flatten all other curves.
    axes.set_ylim(
        0.9 * min(float(row["cepstral_distance"]) for row in rows), 1.3 * levels["unadapted"]
    )
    axes.set_xscale("log")
    axes.set_xticks(counts, map(str, counts))
    axes.minorticks_off()
    axes.grid(axis="y")


if __name__ == "__main__":
    run(main)
