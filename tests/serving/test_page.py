"""The studio in Chromium, whose fake microphone plays real recordings."""

import os
from pathlib import Path

import numpy as np
import pytest
import soundfile

from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.audio import read_audio
from tests import browser as browsers
from tests import spoken_corpus
from tests.browser import DESKTOP, PHONE, Browser, start_chromium
from tests.served import served

pytest.importorskip("fastapi")
Keys = pytest.importorskip("selenium.webdriver").Keys

SCORES = Path(__file__).parents[1] / "fixtures" / "scores"
MARKUP = "<img src=x onerror=alert(1)>"


@pytest.fixture
def page(tmp_path, monkeypatch):
    monkeypatch.setattr(browsers, "PATIENCE_SECONDS", int(os.environ.get("PATIENCE", 120)))
    driver = start_chromium(
        "use-fake-ui-for-media-stream",
        "use-fake-device-for-media-stream",
        f"use-file-for-fake-audio-capture={tmp_path / 'microphone.wav'}%noloop",
    )
    try:
        yield Browser(driver, tmp_path)
    finally:
        driver.quit()


def look(page, name):
    """SCREENSHOTS=FOLDER keeps the pictures."""
    for size, width in (("phone", PHONE), ("desktop", DESKTOP)):
        page.resize(*width)
        assert not page.scrolls_sideways()
        for scheme in ("dark", "light") if os.environ.get("SCREENSHOTS") else ():
            features = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
            page.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", features)
            page.resize(width[0], 1150)
            page.driver.save_screenshot(f"{os.environ['SCREENSHOTS']}/{name}-{size}-{scheme}.png")


def tab_to(page, selector):
    for _ in range(40):
        if page.evaluate(f"document.activeElement.matches({selector!r})"):
            return
        page.press(Keys.TAB)
    pytest.fail(f"the keyboard does not reach {selector}")


def downloaded_pitch(page):
    page.find("#download").click()
    page.wait((path := page.downloads / "out.wav").exists)
    f0 = track_pitch(read_audio(path, 16000), Analysis())
    path.unlink()
    return np.median(f0[f0 > 0])


def test_playing_by_keyboard(page, actor, tmp_path):
    with served(tmp_path / "studio", actor) as (address, _):
        page.driver.get(address)
        page.wait("document.querySelector('[name=emotion]')")
        page.find("#text").clear()
        page.find("#text").send_keys("さくら")
        tab_to(page, "#say")
        page.press(Keys.ENTER)
        page.wait(lambda: page.find("#command").text)
        neutral = downloaded_pitch(page)
        tab_to(page, "[name=emotion]")
        page.press(Keys.DOWN)
        page.wait(lambda: "emotion=happy" in page.find("#command").text)
        assert downloaded_pitch(page) > 1.25 * neutral
        tab_to(page, "[name^='emotion:']")
        page.press(Keys.LEFT * 10)
        page.wait(lambda: "emotion=happy:0.5" in page.find("#command").text)
        assert page.evaluate("spectrogram.naturalWidth > 0 && pitch.getBBox().width > 300")

        score = tmp_path / f"{MARKUP}.musicxml"
        score.write_bytes((SCORES / "alto-part-shares-words.musicxml").read_bytes())
        page.find("#voice").send_keys("singer")
        page.find("#score").send_keys(str(score))
        page.wait(lambda: page.find("#score-name").text == score.name)
        page.find("#part").send_keys("all")
        page.find("#say").click()
        page.wait(lambda: "--part all" in page.find("#command").text)
        assert MARKUP in page.find("#command").text and page.evaluate("document.images.length") == 1
        look(page, "score")
        assert not page.errors()

        page.find("#no-score").click()
        page.find("#text").clear()
        page.find("#say").click()
        page.wait(lambda: "no words" in page.find("#play-status").text)


def test_ten_recordings_become_a_voice_that_speaks(page, corpora, tmp_path):
    """The speaker never read our prompts, so each take's text is then dropped on the page."""
    studio, pairs = tmp_path / "studio", spoken_corpus.sentences(corpora, "bdl", 10)
    with served(studio) as (address, process):
        page.driver.get(address + "#make")
        page.wait("document.querySelector('.record')")
        tab_to(page, ".record")
        for number, (audio, _) in enumerate(pairs, 1):
            samples = np.r_[np.zeros(16000), read_audio(Path(audio), 48000)]
            soundfile.write(tmp_path / "microphone.wav", samples, 48000)
            page.press(Keys.ENTER)
            page.wait("document.querySelector('.recording')")
            page.driver.execute_async_script(f"setTimeout(arguments[0], {len(samples) / 48 + 300})")
            page.press(Keys.ENTER)
            page.wait(f"document.activeElement.matches('li:nth-child({number + 1}) .record')")
        page.wait(lambda: "text:" in page.find("#takes").text)
        look(page, "faults")
        process.kill()
    with served(studio) as (address, _):
        page.driver.get(address + "#make")
        page.wait(lambda: page.find("#count").text == "10 recorded")
        page.errors()  # of the server that was killed
        texts = [tmp_path / f"prompt-{number:02}.txt" for number in range(1, 11)]
        for path, (_, text) in zip(texts, pairs, strict=True):
            path.write_text(text)
        page.find("#files").send_keys("\n".join(map(str, texts)))
        page.wait(lambda: page.find("#takes").text.count("No fault found") >= 8)
        page.find("#make").click()
        page.wait(lambda: page.find("#try").is_displayed())
        look(page, "made")
        page.press(Keys.ENTER)
        page.wait(lambda: page.find("#say").is_displayed())
        page.find("#say").click()
        page.wait(lambda: "me.model" in page.find("#command").text)
        assert 105 < downloaded_pitch(page) < 140
        look(page, "spoken")
        assert not page.errors()
