"""Headless browsers for the tests of pages. Import the fixture `browser` into a test module."""

import os
import shutil

import pytest

DESKTOP = (1280, 800)
PHONE = (360, 740)
PATIENCE_SECONDS = 30
_DRIVER = pytest.StashKey()


class Browser:
    """What tests do with a page. `driver` is Selenium's, for all else."""

    def __init__(self, driver, downloads):
        self.driver = driver
        self.downloads = downloads
        self.is_chromium = driver.name != "firefox"
        if self.is_chromium:
            driver.execute_cdp_cmd(
                "Browser.setDownloadBehavior", {"behavior": "allow", "downloadPath": str(downloads)}
            )
        self.resize(*DESKTOP)

    def open(self, path):
        self.driver.get(path.resolve().as_uri())

    def resize(self, width, height):
        if not self.is_chromium:
            self.driver.set_window_size(width, height)
            return
        metrics = {"width": width, "height": height, "deviceScaleFactor": 1, "mobile": False}
        self.driver.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", metrics)

    def find(self, selector):
        return self.driver.find_element("css selector", selector)

    def evaluate(self, expression):
        return self.driver.execute_script(f"return {expression}")

    def press(self, *keys):
        from selenium.webdriver import ActionChains

        ActionChains(self.driver).send_keys(*keys).perform()

    def wait(self, condition):
        """The first true value of a JavaScript expression or a Python function."""
        from selenium.webdriver.support.wait import WebDriverWait

        check = condition if callable(condition) else lambda: self.evaluate(condition)
        return WebDriverWait(self.driver, PATIENCE_SECONDS, 0.02).until(
            lambda _: check(), f"waited for {condition}"
        )

    def scrolls_sideways(self):
        return self.evaluate(
            "document.documentElement.scrollWidth > document.documentElement.clientWidth"
        )

    def errors(self):
        """Script errors and failed loads since the last call. Firefox keeps no such log."""
        log = self.driver.get_log("browser") if self.is_chromium else []
        return [entry["message"] for entry in log if entry["level"] == "SEVERE"]


def start_chromium(*flags):
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    program = next(
        filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
    )
    driver_program = shutil.which("chromedriver")
    if not program or not driver_program:
        pytest.skip("Chromium and chromedriver are not both on the PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    options.set_capability("goog:loggingPrefs", {"browser": "ALL"})
    for flag in (
        "headless=new",
        "mute-audio",
        "disable-gpu",
        "disable-dev-shm-usage",
        "disable-component-update",
        *flags,
    ):
        options.add_argument(f"--{flag}")
    options.add_argument("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")  # offline
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    # Given the driver's path, Selenium downloads nothing.
    return webdriver.Chrome(options, webdriver.ChromeService(driver_program))


def start_firefox(downloads):
    """With a microphone that gives a tone."""
    webdriver = pytest.importorskip("selenium.webdriver", reason="selenium is not installed")
    program, driver_program = (
        shutil.which("firefox-esr") or shutil.which("firefox"),
        shutil.which("geckodriver"),
    )
    if not program or not driver_program:
        pytest.skip("Firefox and geckodriver are not both on the PATH")
    options = webdriver.FirefoxOptions()
    options.binary_location = program
    options.add_argument("-headless")
    for name, value in {
        "browser.download.folderList": 2,
        "browser.download.dir": str(downloads),
        "media.navigator.streams.fake": True,
        "media.navigator.permission.disabled": True,
        "media.autoplay.default": 0,
        "media.cubeb.force_mock_context": True,  # a machine without speakers runs no audio
        "network.dns.disabled": True,  # offline
    }.items():
        options.set_preference(name, value)
    return webdriver.Firefox(options, webdriver.FirefoxService(driver_program))


@pytest.fixture
def browser(pytestconfig, tmp_path_factory):
    """A desktop-sized window with nothing stored.

    The test fails on any error that it did not collect.
    """
    # Not a session fixture: each module that imported one would start its own Chromium.
    if _DRIVER not in pytestconfig.stash:
        pytestconfig.stash[_DRIVER] = start_chromium()
        pytestconfig.add_cleanup(pytestconfig.stash[_DRIVER].quit)
    chromium = pytestconfig.stash[_DRIVER]
    window = Browser(chromium, tmp_path_factory.mktemp("downloads"))
    yield window
    errors = window.errors()
    if chromium.current_url.startswith("file:"):
        window.evaluate("localStorage.clear()")
    chromium.get("about:blank")
    assert not errors
