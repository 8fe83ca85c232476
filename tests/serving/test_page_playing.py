"""The studio's Play screen, in a browser."""

import json
import re
import time
import urllib.request
import zipfile
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
import soundfile

from fmllr_tools import api
from tests.served import served
from tests.studio_page import browsers, in_both_browsers, page  # noqa: F401

pytest.importorskip("fastapi")
Keys = pytest.importorskip("selenium.webdriver").Keys

SCORES = Path(__file__).parents[1] / "fixtures" / "scores"
ANTHEM = Path(__file__).parents[2] / "docs" / "samples" / "anthem.musicxml"
MARKUP = "<img src=x onerror=alert(1)>"
SENTENCE = "Internationalization notwithstanding, we go on. "


@pytest.fixture(scope="module")
def address(tmp_path_factory, actor):
    with served(tmp_path_factory.mktemp("playing") / "studio", "builtin:en", actor) as (address, _):
        yield address


@pytest.fixture
def studio(page, address):  # noqa: F811
    page.visit(address)
    return page


def open_score(studio, path):
    studio.drop("#score", path)
    studio.shows("#score-name", path.name)


def select(studio, words):
    start = studio.value("#text").index(words)
    studio.evaluate(f"text.focus(), text.setSelectionRange({start}, {start + len(words)})")
    studio.shows("#word-hint", words.split()[0])


@in_both_browsers
def test_playing_by_keyboard(studio):
    studio.find("#voice").send_keys("actor")
    studio.find("#text").clear()
    studio.find("#text").send_keys("さくら")
    studio.tab_to("#say")
    studio.press(Keys.ENTER)
    assert "actor.model --text 'さくら'" in studio.played()
    neutral = studio.pitch()
    studio.find("#voice").send_keys("")
    studio.tab_to("[name='emotion:happy']")
    studio.press(Keys.RIGHT * 20)
    studio.shows("#command", "emotion=happy:1 ")
    assert studio.pitch() > 1.25 * neutral
    assert studio.evaluate("spectrogram.naturalWidth > 0 && pitch.getBBox().width > 300")
    studio.enter("#text", " ")
    studio.click("#say")
    studio.shows("#play-status", "no words")


def test_6000_characters_are_all_said_and_the_limit_is_stated(studio):
    text = f"It starts here.{' ' * 5970}And it ends here."
    studio.find("#text").clear()
    studio.evaluate(f"text.focus(), document.execCommand('insertText', false, {text!r})")
    assert studio.text("#length") == "6,002 of 10,000 characters"
    assert "And it ends here." in studio.play()
    assert studio.wait("sound.duration") > 2
    studio.enter("#text", 2 * text)
    studio.click("#say")
    studio.shows("#play-status", "says up to 10,000")


@pytest.mark.parametrize(
    ("name", "verses"),
    [
        ("hymn", {"Women 1": 3, "Women 2": 3, "Men 1": 3, "Men 2": 3}),
        ("samename", {"Voice": 3, "Voice 2": 3}),
        ("sopsop", {"Soprano": 3, "Soprano 2": 3, "Bass": 3}),
        ("uneven", {"Soprano": 3, "Bass": 1}),
        ("uneven2", {"Descant": 1, "Melody": 3, "Bass": 2}),
    ],
)
def test_every_line_of_a_hymn_with_its_own_verses(studio, name, verses):
    open_score(studio, SCORES / f"{name}.musicxml")
    assert studio.choices("#part") == [*verses, "all"]
    for line, count in verses.items():
        studio.enter("#part", line)
        assert (len(studio.choices("#verse")) - 1, studio.find("#verse").is_displayed()) == (
            count,
            count > 1,
        )
    assert list(verses)[-1] in studio.play()


@in_both_browsers
def test_each_verse_in_turn_and_a_result_that_is_out_of_date(studio):
    open_score(studio, SCORES / "hymn.musicxml")
    assert "--verse all" in studio.play()
    assert re.search("sun.*moon.*rain", studio.text("#lyrics"))
    for change in (("#verse", "2"), ("#part", "Men 2"), ("#voice", "singer")):
        studio.enter(*change)
        assert studio.find("#outdated").is_displayed()
        studio.play()
    assert studio.downloaded("#download", "*.wav").name == "hymn - Men 2 - verse 2 - singer.wav"
    open_score(studio, SCORES / "uneven.musicxml")
    assert studio.find("#outdated").is_displayed()


def test_the_last_wish_wins_and_speech_does_not_wait(studio, address):
    studio.enter("#text", SENTENCE * 200)
    for _ in range(5):
        studio.click("#say")
    studio.wait("document.getElementById('play-progress').position >= 0")
    body = json.dumps({"voice": "en", "input": SENTENCE * 5}).encode()
    assert urllib.request.urlopen(f"{address}v1/audio/speech", body).read()
    assert studio.find("#cancel").is_displayed()
    studio.enter("#text", "Only this.")
    studio.enter("[name=youth]", 1)
    assert "'Only this.' --set youth=1" in studio.played()
    wishes = studio.evaluate("performance.getEntriesByType('resource').map(entry => entry.name)")
    assert max(int(number) for number in re.findall(r"wish=(\d+)", " ".join(wishes))) == 2

    studio.enter("#text", SENTENCE * 199)
    studio.click("#say")
    studio.click("#cancel")
    time.sleep(0.3)
    assert not studio.find("#cancel").is_displayed() and "Only this." in studio.text("#command")


@in_both_browsers
def test_sliders_and_text_outlive_a_change_of_voice_and_a_reload(studio, address):
    studio.enter("#text", "Keep me.")
    studio.click("#presets button:nth-child(2)")
    studio.enter("[name=speed]", 1.25)
    studio.enter("#voice", "actor")
    assert studio.value("[name=liveliness]") == "0.3"
    studio.enter("#voice", "man")
    studio.driver.refresh()
    studio.visit(address)
    settings = "--speed 1.25 --set emotion=happiness:0.6 --set liveliness=0.3"
    assert f"builtin:man --text 'Keep me.' {settings}" in studio.play()
    studio.look("controls")


def test_a_long_name_fits_a_phone_and_stays_text(studio, tmp_path):
    (path := tmp_path / f"{MARKUP}{'W' * 150}.musicxml").write_bytes(ANTHEM.read_bytes())
    open_score(studio, path)
    studio.enter("#last-bar", 1)
    assert MARKUP in studio.play() and studio.evaluate("document.images.length") == 1
    studio.look("long-name")


def test_messages_speak_of_the_page(studio, tmp_path):
    studio.enter("#text", "Zyxwabble it.")
    studio.play()
    assert "respell it" in studio.text("#warnings") and "--" not in studio.text("#warnings")
    (path := tmp_path / "song.mscz").write_bytes(b"PK")
    studio.drop("#score", path)
    studio.shows("#play-status", "Export it as MusicXML")


@in_both_browsers
def test_marked_words_follow_edits_and_light_up(studio):
    studio.enter("#text", "Tom & I said no to him.")
    select(studio, "no")
    studio.click("#stress")
    studio.click("#pause")
    select(studio, "to him")
    studio.enter("#word-emotion", "anger")
    studio.evaluate("text.focus(), text.setSelectionRange(0, 0)")
    studio.press("Then ")
    assert (
        'Then Tom &#38; I said <emphasis level="strong">no</emphasis><break time="600ms"/> '
        '<set emotion="anger:0.8">to him</set>.'
    ) in studio.play()
    studio.wait("sound.duration")
    lit = []
    for tenth in range(round(10 * studio.evaluate("sound.duration"))):
        studio.driver.execute_async_script(
            "sound.pause(); sound.addEventListener('seeked', arguments[0], {once: true});"
            f"sound.currentTime = {tenth / 10 + 0.05}"
        )
        lit.append(studio.text("#marked .lit"))
    assert re.fullmatch(
        "Then Tom (& )?(I )?said no (to )?him", " ".join(filter(None, dict.fromkeys(lit)))
    )
    studio.look("words")


def test_bars_levels_and_the_practice_set(studio):
    open_score(studio, ANTHEM)
    studio.enter("#part", "all")
    studio.enter("#first-bar", 6)
    studio.click("#count-in")
    studio.enter("[name=Piano]", -6)
    assert "--bars 6-6 --accompaniment --count-in --gain Piano=-6" in studio.play()
    assert studio.wait("sound.duration") == pytest.approx(5, abs=0.05)
    studio.look("score")
    with zipfile.ZipFile(studio.downloaded("#practice", "anthem - practice.zip")) as archive:
        lines = "Alto", "Bass", "Full mix", "Soprano", "Tenor"
        assert archive.namelist() == [f"anthem - {line}.mp3" for line in lines]
        assert soundfile.info(archive.open("anthem - Bass.mp3")).duration == pytest.approx(
            5, abs=0.1
        )


@in_both_browsers
def test_a_character_is_saved_downloaded_renamed_removed_and_brought_back(studio):
    def named(name):
        studio.enter("#new-name", name)
        studio.click("#name-done")

    studio.enter("#text", "Aye.")
    studio.enter("[name=gender]", 1)
    studio.play()
    deep, name = studio.pitch(), f"Mum's {studio.driver.name}"
    studio.click("#save-voice")
    named("woman")
    studio.shows("#name-fault", "names another voice")
    named("राम")
    studio.wait("voice.value === 'राम' && !document.querySelector('dialog').open")
    assert "--set" not in studio.play() and studio.pitch() == pytest.approx(deep, rel=0.02)
    assert api.read_model(studio.downloaded("#download-voice", "राम.model")).portable
    studio.click("#rename-voice")
    named(name)
    studio.wait(lambda: studio.value("#voice") == name)
    studio.click("#remove-voice")
    studio.wait(lambda: name not in studio.choices("#voice"))
    studio.click(".undo")
    studio.wait(lambda: studio.value("#voice") == name)
    assert "राम" not in studio.choices("#voice")


def test_each_slider_does_something_over_its_whole_range(studio):
    voice = api.read_model(Path("builtin:en"))
    sliders = studio.evaluate(
        "[...knobs.querySelectorAll('input')].map(e => [e.name, +e.min, +e.max])"
    )
    assert len(sliders) == 10
    for key, low, high in sliders[:-2]:  # the last two are speed and transposition
        name, _, level = key.partition(":")
        values = (f"{level}:{value}" if level else value for value in np.linspace(low, high, 7))
        made = [
            api.synthesize(voice, "So I see.", api.Synthesis(settings={name: v}, refine=False))
            for v in values
        ]
        for one, other in pairwise(made):
            count = min(len(one.samples), len(other.samples))
            assert np.std(one.samples[:count] - other.samples[:count]) > 0.05 * np.std(
                one.samples
            ), key
