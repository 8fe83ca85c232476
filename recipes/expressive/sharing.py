"""Draw the distortion of a factored voice and of separate ones, against sentences an emotion."""

from script import paths, read_rows, run

from fmllr_tools.reporting.figures import drawing, save_figure

TITLES = {"factored": "One voice with a control", "separate": "A voice for each emotion"}


def main() -> None:
    table, output = paths(__doc__, "table", "output")
    rows = read_rows(table)
    counts = [column for column in rows[0] if column.isdigit()]
    with drawing(5.5, 3.4) as figure:
        axes = figure.subplots()
        for row in rows:
            distortions = [float(row[count]) for count in counts]
            axes.plot(list(map(int, counts)), distortions, marker="o", label=TITLES[row["voice"]])
        axes.set(xscale="log", xlabel="Sentences an emotion", ylabel="Mel-cepstral distortion (dB)")
        axes.set_xticks(list(map(int, counts)), counts)
        axes.minorticks_off()
        axes.grid(axis="y")
        axes.legend()
        save_figure(figure, output)


if __name__ == "__main__":
    run(main)
