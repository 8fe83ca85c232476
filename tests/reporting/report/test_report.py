import base64
import io
import json
import re
import shutil
from contextlib import chdir

import numpy as np
import pytest
import soundfile

from fmllr_tools.errors import FmllrError
from fmllr_tools.evaluation.measures import MEASURES, Errors
from fmllr_tools.formats.audio import read_audio, write_wav
from fmllr_tools.formats.tables import read_table, write_table
from fmllr_tools.frontend.score.tuning import hertz
from fmllr_tools.reporting.report.attachments import attach_table
from fmllr_tools.reporting.report.charts import Axis, curve, pitch_axis, pitch_curve
from fmllr_tools.reporting.report.media import sound_address
from fmllr_tools.reporting.report.results import compare
from fmllr_tools.reporting.spectrogram import spectrogram
from tests.browser import DESKTOP, PHONE, browser  # noqa: F401
from tests.toured import toured  # noqa: F401

# ruff: noqa: F811

SCRIPT = '<script>document.title="run"</script>'
FORMULA = "=1+1"
QUIET = "<b>quiet"
QUIETER_DB = 12
RIGHT = "\ue014"


def texts(browser, selector):
    return browser.evaluate(
        f"[...document.querySelectorAll({json.dumps(selector)})].map(e => e.textContent.trim())"
    )


def decoded(address):
    return soundfile.read(io.BytesIO(base64.b64decode(address.partition(",")[2])))


def heights(path):
    return np.array(re.findall(r",(-?[0-9.]+)", path), float)


@pytest.fixture(scope="module")
def moody(toured, fmllr, tmp_path_factory):
    """Untimed speech in two moods, one quieter, with markup and formulas for names; one recording
    is gone.
    """
    folder, practice = tmp_path_factory.mktemp("moody"), toured.folder / "practice"
    spoken = [
        row.cells
        for row in read_table(practice / "corpus.tsv").rows
        if row.cells["style"] == "speech"
    ]
    rows = []
    for number, cells in enumerate(spoken[:6]):
        gain = 10 ** (-QUIETER_DB / 20) if number % 2 else 1
        write_wav(
            folder / f"{number}.wav", gain * read_audio(practice / cells["audio"], 16000), 16000
        )
        name = {0: SCRIPT, 3: FORMULA}.get(number, f"u{number}")
        rows.append(
            (
                name,
                f"{number}.wav",
                cells["text"],
                QUIET if number % 2 else "neutral",
                20 + number,
                SCRIPT,
            )
        )
    write_table(folder / "corpus.tsv", ("id", "audio", "text", "mood", "age", "remark"), rows)
    write_table(folder / "sweep.tsv", ("Method", SCRIPT, FORMULA), [(FORMULA, SCRIPT, -1.5)])
    (folder / "drawn.svg").write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="9" height="9">{SCRIPT}</svg>'
    )
    shutil.copy(toured.folder / "base.model", folder / "mdl=1.model")
    with chdir(folder):
        fmllr("extract-features", "corpus.tsv", "--language", "ja", "-o", "data", "-j", 1)
        controls = (
            "--control",
            "mood",
            "--control",
            "age",
            "--prior",
            "none",
            "--structure",
            "diagonal",
            "--classes",
            1,
        )
        fmllr(
            "adapt",
            "mdl=1.model",
            "data",
            *controls,
            "-o",
            "moody.model",
            "--iterations",
            1,
            "-j",
            1,
        )
        (folder / "3.wav").unlink()
        voices = "mdl=1.model", f"{SCRIPT}=moody.model", f"{FORMULA}=mdl=1.model"
        shown = "--title", SCRIPT, "--table", "sweep.tsv", "--figure", "drawn.svg", "--examples", 2
        assert (
            "3.wav: gone"
            in fmllr("report", "data", *voices, *shown, "-o", "report.html", "-j", 1).stderr
        )
    return folder


def test_differences_are_paired_and_pooled_by_frames():
    random = np.random.default_rng(0)
    means, frames = random.uniform(4, 9, 12), random.integers(50, 500, 12)

    def voice(shift):
        totals = [
            dict.fromkeys(MEASURES, ((mean + shift) * n, n))
            for mean, n in zip(means, frames, strict=True)
        ]
        return [Errors("", some | {"f0_rmse_cents": (0.0, 0)}) for some in totals]

    first, second = compare([voice(0), voice(-0.05)])
    assert first[0].value.estimate == pytest.approx(means @ frames / frames.sum())
    assert first[4].value.estimate == pytest.approx(np.sqrt(means @ frames / frames.sum()))
    assert (second[0].difference.low, second[0].difference.high) == pytest.approx((-0.05, -0.05))
    assert (first[0].is_best, second[0].is_best, first[0].difference) == (False, True, None)
    assert second[2].value is second[2].difference is None


def test_the_table_agrees_with_evaluate(toured, browser):
    browser.open(toured.folder / "report.html")
    printed = list(map(float, re.findall(r"^mcd_db +(\S+)", toured.stdout, re.MULTILINE)))
    assert list(map(float, texts(browser, "[data-measure=mcd_db] .value"))) == pytest.approx(
        printed, abs=0.006
    )
    change = texts(browser, "[data-measure=mcd_db] small")[1].replace("−", "-")
    estimate, low, high = map(float, re.findall(r"[+-][0-9.]+", change))
    assert low < estimate < high and estimate == pytest.approx(printed[1] - printed[0], abs=0.007)


def test_every_example_loads_plays_and_fits_a_phone(toured, browser):
    browser.open(toured.folder / "report.html")
    sounds = "[...document.querySelectorAll('.example audio')]"
    browser.wait(f"{sounds}.length == 9 && {sounds}.every(audio => audio.readyState > 0)")
    gaps = browser.evaluate(
        f"{sounds}.map(audio => audio.duration - audio.closest('.example').dataset.seconds)"
    )
    assert np.abs(gaps).max() < 0.15
    assert browser.evaluate("document.querySelector('.figure img').naturalWidth") > 100
    browser.find(".take:nth-child(1) .spectrogram").click()
    browser.find(".take:nth-child(2) .spectrogram").click()
    browser.wait(f"{sounds}[0].paused && {sounds}[1].currentTime > {sounds}[1].duration / 3")
    browser.wait("document.querySelector('.playhead').getBoundingClientRect().left > 400")
    browser.find(".legend input").click()
    assert not browser.find(".track").is_displayed()
    assert browser.evaluate("performance.getEntriesByType('resource').length") == 0
    for size in (DESKTOP, PHONE):
        browser.resize(*size)
        assert not browser.scrolls_sideways()


def test_the_pitch_slider_changes_the_envelope_and_sings_the_note_that_it_names(toured, browser):
    browser.open(toured.folder / "report.html")
    envelopes = set()
    for _ in range(3):
        envelopes.add(browser.find(".envelope .current").get_attribute("d"))
        samples, rate = decoded(browser.find(".slider audio:not([hidden])").get_attribute("src"))
        named = float(re.search(r"(\d+) Hz", browser.find(".slider output").text)[1])
        held = samples[rate // 2 : rate * 3 // 4]
        periods = np.arange(round(rate / named / 1.4), round(rate / named * 1.4))
        assert rate / max(periods, key=lambda lag: held[lag:] @ held[:-lag]) == pytest.approx(
            named, rel=0.03
        )
        browser.find(".slider input").send_keys(RIGHT)
    browser.wait("document.querySelector('.slider audio:not([hidden])').currentTime > 0")
    envelopes.add(browser.find(".envelope .current").get_attribute("d"))
    browser.find(".slider option:last-child").click()
    assert len(envelopes | {browser.find(".envelope .current").get_attribute("d")}) == 5


def test_the_mood_slider_fades_in_what_was_planted(moody, browser):
    browser.open(moody / "report.html")
    assert texts(browser, ".slider h3") == [f"{SCRIPT}: mood", f"{SCRIPT}: age"]
    levels, drawn = [], []
    for _ in range(5):
        samples, _ = decoded(browser.find(".slider audio:not([hidden])").get_attribute("src"))
        levels.append(20 * np.log10(samples.std()))
        drawn.append(heights(browser.find(".envelope .current").get_attribute("d")).mean())
        browser.find(".slider input").send_keys(RIGHT)
    assert browser.find(".slider output").text == f"mood={QUIET}"
    assert (np.diff(levels) < 0).all() and (np.diff(drawn) > 0).all()
    assert levels[0] - levels[-1] == pytest.approx(QUIETER_DB, abs=4)


def test_markup_and_formulas_stay_text(moody, browser):
    browser.open(moody / "report.html")
    assert browser.evaluate("[document.title, document.scripts.length]") == [SCRIPT, 1]
    assert texts(browser, "#results tbody th") == ["mdl=1", SCRIPT, FORMULA]
    assert texts(browser, ".example h3") == [SCRIPT, FORMULA]
    assert texts(browser, ".table th, .table td") == [
        "Method",
        SCRIPT,
        FORMULA,
        FORMULA,
        SCRIPT,
        "-1.5",
    ]
    assert texts(browser, ".slider option")[0] == QUIET
    assert browser.evaluate("document.querySelector('.figure img').naturalWidth") == 9
    browser.resize(*PHONE)
    assert not browser.scrolls_sideways()


def test_voices_share_phone_times_and_a_lost_recording_is_vocoded(moody, browser):
    browser.open(moody / "report.html")
    assert "For 6 of the utterances, mdl=1 found those times" in browser.find("#results .note").text
    assert texts(browser, "[data-measure=mcd_db] small")[2] == "+0.00 [+0.00, +0.00]"
    assert texts(browser, ".take:first-child b") == [
        "Recording",
        "Recording (vocoded from its features)",
    ]


def test_the_same_page_on_any_number_of_jobs(moody, fmllr, tmp_path):
    words = (
        "report",
        moody / "data",
        moody / "mdl=1.model",
        moody / "moody.model",
        "--where",
        "id=u1",
    )
    for jobs in (1, 2):
        fmllr(
            *words,
            "--set",
            "mood=neutral",
            "--slider",
            "none",
            "-o",
            tmp_path / f"{jobs}.html",
            "-j",
            jobs,
        )
    page = (tmp_path / "1.html").read_text(encoding="utf-8")
    assert page == (tmp_path / "2.html").read_text(encoding="utf-8")
    assert "One utterance gives no intervals" in page and 'class="card slider"' not in page


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["moody.model"], "two voices are named 'moody'"),
        (["other=lost.model"], "lost.model: cannot be read"),
        (["other="], "names no model"),
        (["--slider", "mod"], "Did you mean 'mood'?"),
        (["--set", "pitch=200"], "none of the voices has such a control"),
        (["--set", "mood=neutrol"], "Did you mean 'neutral'?"),
        (["--figure", "sweep.tsv"], "not a whole PNG, JPEG or SVG"),
        (["--table", "lost.tsv"], "lost.tsv: cannot be read"),
        (["-o", "moody.model"], "End its name in .html"),
    ],
)
def test_bad_input_gets_one_line_and_no_page(moody, fmllr, tmp_path, words, message):
    with chdir(moody):
        result = fmllr(
            "-q",
            "report",
            "data",
            "moody.model",
            "-o",
            tmp_path / "r.html",
            "-j",
            1,
            *words,
            fails=True,
        )
    assert message in result.stderr and result.stderr.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_tables_as_spreadsheets_save_them(tmp_path):
    path = tmp_path / "mcd_by-size.csv"
    path.write_bytes('\ufeff"Songs, sung";MCD\r\n3;5,9\r\n'.encode())
    table = attach_table(path)
    assert (table.title, table.header, table.rows) == (
        "Mcd by size",
        ["Songs, sung", "MCD"],
        [["3", "5,9"]],
    )
    path.write_text(",a\n0,1\n")
    with pytest.raises(FmllrError, match="Name every column"):
        attach_table(path)


@pytest.mark.parametrize("rate", [8000, 16000, 20000, 96000])
def test_a_tone_keeps_its_frequency_in_sound_and_picture(rate):
    tone = np.float32(0.3 * np.sin(2 * np.pi * 1000 * np.arange(rate) / rate))
    samples, played = decoded(sound_address(tone, rate))
    assert np.abs(np.fft.rfft(samples)).argmax() * played / len(samples) == pytest.approx(
        1000, abs=2
    )
    decibels, top = spectrogram(tone, rate)
    assert decibels.mean(axis=0).argmax() * top / (decibels.shape[1] - 1) == pytest.approx(
        1000, abs=40
    )


def test_a_track_lies_on_its_note_and_breaks_where_unvoiced():
    f0 = np.array([hertz(60), hertz(60), 0, hertz(64)])
    axis, ticks = pitch_axis([f0], [60, 64])
    named = {label: place for place, label in ticks}
    assert heights(pitch_curve(f0, 1, Axis(0, 4), axis)).tolist() == [
        named["C4"],
        named["C4"],
        named["E4"],
    ]
    assert curve(np.arange(4.0), np.array([1, 2, np.nan, 3])) == "M0,1.0 1,2.0M3,3.0"
    assert pitch_axis([np.zeros(9)])[1]
