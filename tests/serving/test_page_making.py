"""The studio's screen for making a voice, in a browser whose microphone plays real recordings."""

import shutil
import time
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile

from fmllr_tools import api
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.serving.takes import prompts
from tests import spoken_corpus
from tests.served import served
from tests.studio_page import browsers, in_both_browsers, page  # noqa: F401

pytest.importorskip("fastapi")
Keys = pytest.importorskip("selenium.webdriver").Keys

FIRST = "#takes li:first-child"
WOULD_ASK = "!dispatchEvent(new Event('beforeunload', {cancelable: true}))"


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    """One that never transcribes by itself, since it finds no model."""
    folder = tmp_path_factory.mktemp("making")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("HF_HUB_CACHE", str(folder / "no-models"))
        with served(folder / "studio", "builtin:en") as (address, _):
            patch.undo()
            yield address, folder / "studio"


@pytest.fixture
def studio(page, server, request):  # noqa: F811
    """With a speaker of the test's own."""
    page.visit(server[0], "make")
    name_speaker(page, request.node.name[-40:], "en")
    return page


@pytest.fixture(scope="module")
def spoken(tmp_path_factory):
    """The first prompts of two languages, as recordings with their texts."""
    folder = tmp_path_factory.mktemp("spoken")
    for language in ("en", "ja"):
        voice = api.read_model(Path(f"builtin:{language}"))
        for number, text in enumerate(list(prompts(language).values())[:2]):
            api.synthesize(voice, text, api.Synthesis(rate=16000)).write(
                folder / f"{language}{number}.wav"
            )
            (folder / f"{language}{number}.txt").write_text(text, "utf-8")
    return folder


def name_speaker(studio, name, language):
    studio.enter("#name", name)
    studio.enter("#language", language)
    studio.wait(lambda: studio.text("#folder").endswith(f"{language}/{name} as you make them."))


def transcripts(studio):
    return studio.evaluate(
        "[...dropped.children].map(row => "
        "[row.querySelector('.prompt').innerText, row.querySelector('input').value])"
    )


def record(studio, spoken):
    shutil.copy(spoken / "en0.wav", studio.downloads / "microphone.wav")
    studio.click(f"{FIRST} .record")
    studio.wait("document.querySelector('.recording .level')?.value > -40")
    time.sleep(0.7)


def test_one_name_in_two_languages_gives_two_voices_and_messages_stay(studio, spoken, tmp_path):
    (tmp_path / "photo.jpg").write_bytes(b"\xff\xd8 no sound")
    for language, made in (("en", "Bob"), ("ja", "Bob (Japanese)")):
        name_speaker(studio, "Bob", language)
        studio.drop("#files", *spoken.glob(f"{language}*"))
        studio.shows("#count", "2 of 10")
        studio.click("#make")
        studio.wait(lambda: studio.find("#progress").is_displayed())
        studio.drop("#files", tmp_path / "photo.jpg")
        studio.shows("#make-status", f"{made} is in the list")
        assert "photo" in studio.text("#notices")
    assert {"Bob", "Bob (Japanese)"} <= set(studio.choices("#voice"))


@in_both_browsers
def test_dropped_files_of_one_name_are_two_takes_in_view(studio, spoken, tmp_path):
    for number in (0, 1):
        (folder := tmp_path / str(number)).mkdir()
        sound = api.synthesize(api.read_model(Path("builtin:en")), f"Number {number}.")
        sound.write(folder / "New Recording.m4a")
    (tmp_path / "New Recording.txt").write_text("Number zero.")
    (tmp_path / "stray.txt").write_text("Nobody said this.")
    studio.drop("#files", tmp_path / "New Recording.txt", tmp_path / "0" / "New Recording.m4a")
    studio.wait(lambda: transcripts(studio) == [["New Recording", "Number zero."]])
    studio.drop("#files", tmp_path / "1" / "New Recording.m4a", tmp_path / "stray.txt")
    studio.wait(
        lambda: transcripts(studio) == [["New Recording", "Number zero."], ["New Recording 2", ""]]
    )
    assert "stray.txt: no recording has its name" in studio.text("#notices")
    assert studio.evaluate("dropped.lastChild.getBoundingClientRect().bottom <= innerHeight + 1")
    studio.look("dropped")


@in_both_browsers
def test_the_first_click_after_a_name_records_and_deleting_can_be_undone(studio, spoken, server):
    name = f"Mum's voice राम {studio.driver.name}"
    studio.find("#name").clear()
    studio.find("#name").send_keys(name)
    record(studio, spoken)
    assert studio.evaluate(WOULD_ASK)
    studio.click(f"{FIRST} .record")
    studio.shows(f"{FIRST} .findings", "not judged yet: that starts")
    assert not studio.evaluate(WOULD_ASK)
    path = server[1] / "recordings" / "en" / name / "prompt-01.wav"
    kept = path.read_bytes()
    studio.click(f"{FIRST} .remove")
    studio.shows("#count", "0 of 10")
    assert not path.exists()
    studio.click(".undo")
    studio.shows("#count", "1 of 10")
    assert path.read_bytes() == kept and path.with_suffix(".txt").exists()


def test_a_take_without_text_is_checked_and_can_be_given_one(studio, spoken, tmp_path):
    samples, rate = soundfile.read(spoken / "en0.wav")
    soundfile.write(tmp_path / "loud.wav", np.clip(30 * samples, -1, 1), rate)
    studio.drop("#files", tmp_path / "loud.wav")
    studio.shows("#dropped .findings", "clipping")
    assert "no text yet" in studio.text("#dropped .findings")
    studio.find("#dropped .transcript").send_keys("The young judge.", Keys.ENTER)
    studio.shows("#dropped .findings", "starts with the fourth")
    studio.driver.refresh()
    studio.wait(lambda: transcripts(studio) == [["loud", "The young judge."]])


def test_a_machines_transcript_is_shown(page, spoken, tmp_path):  # noqa: F811
    pytest.importorskip("transformers")
    with served(tmp_path / "studio", "builtin:en") as (address, _):
        page.visit(address, "make")
        page.drop("#files", spoken / "en1.wav")
        page.shows("#dropped .findings", "text")
        if page.find("#dropped .transcribe").is_displayed() and "1 GB" in page.text(
            "#dropped .transcribe"
        ):
            page.click("#dropped .transcribe")
        page.shows("#dropped .findings", "A machine wrote this text")
        assert "yellow bird" in page.value("#dropped .transcript")


def test_prompts_in_any_language(studio):
    name_speaker(studio, "Ola", "pl")
    assert "piekarz" in studio.text(FIRST)
    name_speaker(studio, "Ola", "sv")
    studio.enter(
        "#prose", "Ja. Mamma målar huset blått i dag. Sju sjösjuka sjömän köpte tjugo fyrverkerier."
    )
    studio.click("#pick")
    studio.shows(FIRST, "Sju sjösjuka")
    assert studio.evaluate("takes.children.length") == 2


def test_a_server_that_stops_loses_no_take_and_freezes_nothing(page, spoken, tmp_path):  # noqa: F811
    folder = tmp_path / "studio"
    with served(folder, "builtin:en") as (address, process):
        page.visit(address, "make")
        page.drop("#files", *spoken.glob("en*"))
        page.shows("#count", "2 of 10")
        page.click("#make")
        page.shows("#make-status", "St")
        record(page, spoken)
        process.kill()
    page.click(f"{FIRST} .record")
    page.shows(f"{FIRST} .findings", "Not saved yet")
    assert page.evaluate(WOULD_ASK) and "does not answer" in page.text("#notices")
    with served(folder, "builtin:en", port=urlsplit(address).port):
        page.shows("#count", "3 of 10")
        page.shows("#make-status", "stopped before me was finished")
        assert page.find("#make").is_enabled() and not page.text("#notices")
        assert soundfile.info(folder / "recordings/en/me/prompt-01.wav").duration > 0.5


def test_ten_recordings_become_a_voice_that_speaks(studio, corpora, tmp_path):
    """The speaker never read our prompts, so each take's text is then dropped on the page."""
    pairs = spoken_corpus.sentences(corpora, "bdl", 10)
    name_speaker(studio, "Ten", "en")
    studio.tab_to(".record")
    for number, (audio, _) in enumerate(pairs, 1):
        samples = np.r_[np.zeros(16000), read_audio(Path(audio), 48000)]
        soundfile.write(studio.downloads / "microphone.wav", samples, 48000)
        studio.press(Keys.ENTER)
        studio.wait("document.querySelector('.recording')")
        time.sleep(len(samples) / 48000 + 0.3)
        studio.press(Keys.ENTER)
        studio.wait(f"document.activeElement.matches('li:nth-child({number + 1}) .record')")
    studio.shows("#takes", "text:")
    assert "--" not in studio.text("#takes") and "column" not in studio.text("#takes")
    studio.look("faults")
    texts = [tmp_path / f"prompt-{number:02}.txt" for number in range(1, 11)]
    for path, (_, text) in zip(texts, pairs, strict=True):
        path.write_text(text)
    studio.drop("#files", *texts)
    studio.wait(lambda: studio.text("#takes").count("No fault found") >= 8)
    studio.click("#make")
    studio.wait(lambda: studio.find("#try").is_displayed())
    studio.press(Keys.ENTER)
    studio.wait(lambda: studio.find("#say").is_displayed())
    assert "Ten.model" in studio.play() and 105 < studio.pitch() < 140
    assert not api.read_model(studio.downloaded("#download-shared", "Ten.model")).exemplars
