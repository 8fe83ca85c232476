"""Draw how pitch, pace and loudness follow the emotion's intensity.

Stars are the actor's held-out recordings.
"""

from script import paths, read_rows, run

from fmllr_tools.reporting.figures import INK, drawing, save_figure

TRAITS = {
    "f0_hz": "Mean F0 (Hz)",
    "phones_per_second": "Phones a second",
    "loudness_db": "Loudness (dB of full scale)",
}


def main() -> None:
    table, output = paths(__doc__, "table", "output")
    rows = read_rows(table)
    steps = [column for column in rows[0] if column[0].isdigit()]
    intensities = [float(step) for step in steps]
    with drawing(10, 3.2) as figure:
        for axes, (trait, title) in zip(
            figure.subplots(1, len(TRAITS)), TRAITS.items(), strict=True
        ):
            for row in (row for row in rows if row["trait"] == trait):
                (line,) = axes.plot(
                    intensities,
                    [float(row[step]) for step in steps],
                    marker=".",
                    label=row["emotion"],
                )
                axes.plot(1.08, float(row["recorded"]), "*", color=line.get_color(), markersize=10)
            axes.plot(
                -0.08,
                float(row["recorded_neutral"]),
                "*",
                color=INK,
                markersize=10,
                label="recordings",
            )
            axes.set(title=title, xlabel="Intensity", xticks=intensities)
            axes.grid(axis="y")
        figure.legend(*axes.get_legend_handles_labels(), loc="outside right center")
        save_figure(figure, output)


if __name__ == "__main__":
    run(main)
