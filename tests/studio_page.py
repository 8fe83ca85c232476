"""The studio in a browser. Import the fixtures `browsers` and `page` into a test module."""

import os

import numpy as np
import pytest

from fmllr_tools.dsp.analysis.pitch import track_pitch
from fmllr_tools.dsp.settings import Analysis
from fmllr_tools.formats.audio import read_audio
from tests import browser
from tests.browser import DESKTOP, Browser, start_chromium, start_firefox

PHONE = (390, 800)
in_both_browsers = pytest.mark.parametrize("page", ["chromium", "firefox"], indirect=True)


class Studio(Browser):
    """Chromium's microphone plays `microphone.wav` from the folder of downloads."""

    def visit(self, address, view="play"):
        self.driver.get(f"{address}#{view}")
        self.wait("document.querySelector('#knobs input') && document.querySelector('.record')")

    def text(self, selector):
        return self.evaluate(f"document.querySelector({selector!r})?.innerText ?? ''")

    def shows(self, selector, text):
        self.wait(lambda: text in self.text(selector))

    def click(self, selector):
        self.evaluate(f"document.querySelector({selector!r}).scrollIntoView({{block: 'center'}})")
        self.find(selector).click()

    def enter(self, selector, value):
        """As if the value were pasted, chosen or dragged to, and then left."""
        self.driver.execute_script(
            "arguments[0].value = arguments[1];"
            "for (const kind of ['input', 'change']) arguments[0].dispatchEvent(new Event(kind))",
            *(self.find(selector), value),
        )

    def value(self, selector):
        return self.find(selector).get_property("value")

    def choices(self, selector):
        return self.evaluate(f"[...document.querySelector({selector!r}).options].map(o => o.value)")

    def drop(self, selector, *paths):
        self.find(selector).send_keys("\n".join(map(str, paths)))

    def play(self):
        """The command of the result."""
        self.click("#say")
        return self.played()

    def played(self):
        self.wait("!result.hidden && outdated.hidden && cancel.hidden")
        return self.text("#command")

    def downloaded(self, selector, pattern):
        self.click(selector)
        return self.wait(
            lambda: next((p for p in self.downloads.glob(pattern) if p.stat().st_size), None)
        )

    def pitch(self):
        path = self.downloaded("#download", "* - *.wav")
        f0 = track_pitch(read_audio(path, 16000), Analysis())
        path.unlink()
        return np.median(f0[f0 > 0])

    def tab_to(self, selector):
        for _ in range(60):
            if self.evaluate(f"document.activeElement.matches({selector!r})"):
                return
            self.press("\ue004")
        pytest.fail(f"the keyboard does not reach {selector}")

    def look(self, name):
        """Check that the page fits a phone. SCREENSHOTS=FOLDER keeps the pictures."""
        for size, width in (("phone", PHONE), ("desktop", DESKTOP)):
            self.resize(*width)
            assert not self.scrolls_sideways()
            for scheme in ("dark", "light") * (self.is_chromium and "SCREENSHOTS" in os.environ):
                features = {"features": [{"name": "prefers-color-scheme", "value": scheme}]}
                self.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", features)
                self.resize(width[0], 1500)
                self.driver.save_screenshot(
                    f"{os.environ['SCREENSHOTS']}/{name}-{size}-{scheme}.png"
                )


@pytest.fixture(scope="module")
def browsers(tmp_path_factory):
    """Gives a browser by its name, and starts each once."""
    started = {}

    def named(name):
        if name not in started:
            folder = tmp_path_factory.mktemp(name)
            driver = (
                start_firefox(folder)
                if name == "firefox"
                else start_chromium(
                    "use-fake-ui-for-media-stream",
                    "use-fake-device-for-media-stream",
                    f"use-file-for-fake-audio-capture={folder / 'microphone.wav'}%noloop",
                )
            )
            started[name] = Studio(driver, folder)
        return started[name]

    yield named
    for window in started.values():
        window.driver.quit()


@pytest.fixture
def page(request, browsers, monkeypatch):
    """With nothing remembered or downloaded. The test fails on any error of a script."""
    monkeypatch.setattr(browser, "PATIENCE_SECONDS", int(os.environ.get("PATIENCE", 120)))
    window = browsers(getattr(request, "param", "chromium"))
    for path in window.downloads.iterdir():
        path.unlink()
    yield window
    errors = [error for error in window.errors() if "Failed to load resource" not in error]
    window.evaluate("Storage.prototype.setItem = () => {}, localStorage.clear()")
    window.driver.get("about:blank")
    assert not errors
