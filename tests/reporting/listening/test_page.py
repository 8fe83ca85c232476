import json
import shutil
from pathlib import Path

import pytest

from tests.browser import DESKTOP, PHONE, browser  # noqa: F401
from tests.reporting.listening.listeners import SYSTEMS, hear, record, scores_of, voices

ENTER, BACKSPACE, TAB, LEFT, UP, RIGHT = "\ue007", "\ue003", "\ue004", "\ue012", "\ue013", "\ue014"
HOSTILE = "</script><script>window.ran=1</script><img src=x onerror=ran=1>{{7*7}}"


class Listener:
    def __init__(self, window, root, fmllr):
        self.window, self.fmllr = window, fmllr
        self.test, self.key = root / "test", root / "test.key.json"

    def open(self, *words):
        self.fmllr("listening", "make", *words, "-o", self.test)
        self.window.open(self.test / "index.html")

    def begin(self, name="Kim"):
        # Notes what the page really plays.
        self.window.evaluate(
            "(played = [], audio.addEventListener('ended', () => played.push(audio.currentSrc)))"
        )
        self.window.press(name, ENTER)

    def listen(self):
        self.window.wait("!document.querySelector('.player:not(.finished)')")
        return [
            hear(self.test, Path(address).stem)
            for address in self.window.evaluate("played.splice(0)")
        ]

    def finish(self, keys_for):
        while self.window.evaluate("!element('trial').hidden"):
            self.window.press(keys_for(*self.listen()), ENTER)
        self.window.press(ENTER)
        return self.download()

    def download(self):
        return self.window.wait(lambda: next(self.window.downloads.glob("*.json"), None))

    def text(self, selector):
        return self.window.find(selector).text

    def chosen(self):
        return self.text(".option[aria-pressed=true] span")

    def fits(self):
        self.window.resize(*PHONE)
        fits = not self.window.scrolls_sideways()
        self.window.resize(*DESKTOP)
        return fits and not self.window.scrolls_sideways()


@pytest.fixture
def listener(browser, tmp_path, fmllr):  # noqa: F811
    return Listener(browser, tmp_path, fmllr)


def _classify(sample):
    return (
        "3"
        if sample.system == "bravo" and sample.style == "sad"
        else {"joyful": "1", "sad": "2"}[sample.style]
    )


RUNS = {
    "rating": (
        lambda sample: {"alpha": ["100", "7"], "bravo": ["0", "45"]}[sample.system][
            sample.sentence
        ],
        {(None, "alpha", None): 53.5, (None, "bravo", None): 22.5, (None, "alpha", "bravo"): 31},
    ),
    "comparison": (
        lambda a, b: {"alpha": ["3", "-1"], "bravo": ["-3", "+1"]}[a.system][a.sentence],
        {(None, "alpha", "bravo"): 1},
    ),
    "preference": (
        lambda a, b: LEFT if a.system == "bravo" else RIGHT,
        {(None, "alpha", "bravo"): 0},
    ),
    "dmos": (
        lambda reference, sample: {"natural": {"alpha": "54", "bravo": "12"}}[reference.system][
            sample.system
        ][reference.sentence],
        {(None, "alpha", None): 4.5, (None, "bravo", None): 1.5, (None, "alpha", "bravo"): 3},
    ),
    "classification": (
        _classify,
        {("sad", "alpha", "sad"): 100, ("sad", "bravo", "other"): 100, (None, "bravo", None): 50},
    ),
}


@pytest.mark.parametrize("kind", RUNS)
def test_a_run_by_keyboard_gives_the_planted_scores(listener, fmllr, tmp_path, kind):
    keys_for, expected = RUNS[kind]
    words = (
        voices(tmp_path, sentences=1, styles=True) if kind == "classification" else voices(tmp_path)
    )
    listener.open(
        kind,
        *words,
        *(["--reference", record(tmp_path / "real", "natural")] if kind == "dmos" else []),
    )
    listener.begin()
    assert listener.fits()
    assert not any(system in listener.window.driver.page_source for system in SYSTEMS[:2])
    scores = scores_of(fmllr, listener.key, listener.finish(keys_for))
    assert {cell: scores[cell]["score"] for cell in expected} == expected


def test_a_reload_keeps_order_place_and_answers(listener, fmllr, tmp_path):
    window = listener.window
    listener.open("rating", *voices(tmp_path, sentences=1))
    listener.begin()
    (first,) = listener.listen()
    window.press("80", ENTER)
    (second,) = listener.listen()
    window.press("30")
    window.driver.refresh()
    assert (listener.text("#count"), listener.text("#number")) == ("2 of 2", "30")
    window.press("p")
    assert (listener.text("#count"), listener.text("#number")) == ("1 of 2", "80")
    window.press(BACKSPACE, "5", UP, LEFT, ENTER, ENTER)
    window.driver.refresh()
    window.press(ENTER)
    scores = scores_of(fmllr, listener.key, listener.download())
    assert [scores[None, sample.system, None]["score"] for sample in (first, second)] == [94, 30]

    window.press(TAB, ENTER)
    window.driver.switch_to.alert.accept()
    window.driver.refresh()
    assert window.find("#welcome").is_displayed()


def test_each_listener_gets_another_order_and_other_sides(listener, tmp_path):
    listener.open("preference", *voices(tmp_path, sentences=3), "--per-listener", 2)
    runs = listener.window.evaluate(
        "Array.from({length: 300}, () => (begin('x'), stop(), "
        "state.trials.map((trial) => trial.clips[0])))"
    )
    heard = {clip: hear(listener.test, clip) for clip in {clip for run in runs for clip in run}}
    assert len({tuple(heard[clip].sentence for clip in run) for run in runs}) == 6
    assert (
        220 < sum(heard[clip].system == "alpha" for run in runs for clip in run) < 380
    )  # 6.5 deviations


def test_no_trial_is_passed_unanswered_or_unheard(listener, tmp_path):
    listener.open("rating", *voices(tmp_path))
    listener.window.press(" ", ENTER)
    assert listener.window.find("#welcome").is_displayed()
    listener.begin()
    listener.listen()
    listener.window.press(ENTER)
    assert (listener.text("#count"), listener.text("#status")) == ("1 of 4", "Give your answer.")
    shutil.rmtree(listener.test / "audio")
    listener.window.press("50", ENTER)
    listener.window.wait("element('status').textContent.includes('cannot be played')")
    listener.window.press("50", ENTER)
    assert listener.text("#count") == "2 of 4"
    assert all("ERR_FILE_NOT_FOUND" in error for error in listener.window.errors())


def test_the_mouse_answers_and_saves_part_of_a_test(listener, fmllr, tmp_path):
    window = listener.window
    listener.open("comparison", *voices(tmp_path))
    listener.begin()
    a, b = listener.listen()
    window.find(".player[data-key=b]").click()
    window.wait("played.length")
    assert listener.listen() == [b]
    window.find(".option:nth-child(2)").click()
    assert listener.chosen() == "A better"
    window.press(ENTER)  # goes on, rather than pressing the clicked button again
    assert listener.text("#count") == "2 of 2"
    window.find("#save-early").click()
    saved = listener.download()
    assert (
        "partial (1 of 2 trials)"
        in fmllr("listening", "score", listener.key, saved, fails=True).stderr
    )
    scores = scores_of(fmllr, listener.key, saved, "--keep-partial")
    assert scores[None, "alpha", "bravo"]["score"] == (2 if a.system == "alpha" else -2)


def test_users_text_stays_text(listener, fmllr, tmp_path):
    folder = record(tmp_path / "wav", "alpha", sentences=1)
    words = [
        "--styles",
        HOSTILE,
        "--choices",
        "=1+1," + "w" * 80,
        "--title",
        HOSTILE,
        "--question",
        HOSTILE,
    ]
    listener.open("classification", f"one={folder}", *words)
    assert listener.window.driver.title == listener.text("h1") == HOSTILE
    listener.begin("=../<script>é")
    listener.window.press("3")
    assert listener.text("#question") == listener.chosen() == HOSTILE
    assert listener.fits()
    saved = listener.finish(lambda sample: "1")
    assert json.loads(saved.read_text())["listener"] == "=../<script>é"
    assert saved.name.startswith("answers-_script_é-")
    assert scores_of(fmllr, listener.key, saved)[HOSTILE, "one", "=1+1"]["score"] == 100
    assert listener.window.evaluate("[window.ran, document.images.length]") == [None, 0]


def test_storage_that_is_damaged_or_full_does_not_stop_the_page(listener, tmp_path):
    listener.open("rating", *voices(tmp_path, 1, sentences=1))
    listener.window.evaluate("localStorage.setItem(storageName, '{}')")
    listener.window.driver.refresh()
    listener.window.evaluate("Storage.prototype.setItem = () => { throw new Error('full'); }, null")
    listener.begin()
    assert "would lose your answers" in listener.text("#no-storage")
    assert (
        json.loads(listener.finish(lambda sample: "12").read_text())["answers"][0]["answer"] == 12
    )
