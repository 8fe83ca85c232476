import base64
import http.client
import io
import json
import shlex
import socket
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlencode, urlsplit

import numpy as np
import pytest
import soundfile
import soxr
from scipy.signal import butter, correlate, sosfilt

from fmllr_tools import api, limits
from fmllr_tools.formats.audio import read_audio
from fmllr_tools.frontend.front_end import FrontEnd
from fmllr_tools.frontend.text.scripts import text_script
from fmllr_tools.serving.takes import prompts
from tests.served import served

openai = pytest.importorskip("openai")

SCORES = Path(__file__).parents[1] / "fixtures" / "scores"
TEXTS = {"en": "Good morning. How are you?", "actor": "さくら。すみか。"}
TOKEN = "a token of 16+ characters;"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("served") / "studio"


@pytest.fixture(scope="module")
def address(folder, actor):
    with served(folder, actor) as (address, _):
        yield address


@pytest.fixture(scope="module")
def speech(address):
    with openai.OpenAI(base_url=address + "v1", api_key="unused", max_retries=0) as client:
        yield client.audio.speech


def ask(address, method, path, body=None, headers=None, **query):
    connection = http.client.HTTPConnection(urlsplit(address).netloc, timeout=60)
    body = json.dumps(body) if isinstance(body, dict) else body
    connection.request(method, f"{path}?{urlencode(query)}", body, headers or {})
    with connection.getresponse() as response:
        content, kind = response.read(), response.getheader("content-type", "")
    connection.close()
    return response.status, json.loads(content) if "json" in kind else content


@pytest.mark.parametrize("name", TEXTS)
@pytest.mark.parametrize("kind", ["mp3", "opus", "aac", "flac", "wav", "pcm"])
def test_the_openai_client_gets_every_format(speech, actor, tmp_path, name, kind):
    content = speech.create(
        model="tts-1", voice=name, input=TEXTS[name], response_format=kind
    ).content
    sound = api.synthesize(
        api.read_model(actor if name == "actor" else Path("builtin:en")), TEXTS[name]
    )
    expected = soxr.resample(sound.samples, sound.sample_rate, 16000)
    if kind == "pcm":
        heard = soxr.resample(np.frombuffer(content, "<i2") / 32768, 24000, 16000)
    else:
        import av

        with av.open(io.BytesIO(content)) as file:
            assert file.format.name == {"opus": "ogg"}.get(kind, kind)
            as_mono = av.AudioResampler("flt", "mono", 16000)
            frames = [part for frame in file.decode(audio=0) for part in as_mono.resample(frame)]
        heard = np.concatenate([frame.to_ndarray()[0] for frame in frames])
    assert -50 < len(heard) - len(expected) < 3200  # a codec adds some silence
    low = butter(8, 1500, fs=16000, output="sos")  # above it, codecs and delays spoil the phase
    heard, expected = sosfilt(low, heard), sosfilt(low, expected)
    likeness = correlate(heard, expected).max() / np.linalg.norm(heard) / np.linalg.norm(expected)
    assert likeness > 0.9


def test_speed_controls_and_openais_own_voices(speech, actor):
    def said(**more):
        words = {"model": "tts-1", "voice": "actor", "input": "さくら", "response_format": "wav"}
        return np.frombuffer(speech.create(**words | more).content[44:], "<i2") / 32768

    happy = api.Synthesis(settings={"emotion": "happy"})
    expected = api.synthesize(api.read_model(actor), "さくら", happy).samples
    np.testing.assert_allclose(
        said(extra_body={"controls": {"emotion": "happy"}}), expected, atol=1e-3
    )
    assert len(said(speed=2)) == pytest.approx(len(said()) / 2, rel=0.05)
    assert (said(voice="alloy", instructions="Be calm.") == said(voice={"id": "actor"})).all()


def test_sentences_are_sent_one_by_one(address):
    body = {"voice": "en", "input": "One. Two. Three.", "response_format": "pcm"}
    whole = ask(address, "POST", "/v1/audio/speech", body)[1]
    lines = ask(address, "POST", "/v1/audio/speech", body | {"stream_format": "sse"})[1].split(
        b"\n\n"
    )
    *deltas, done = (json.loads(line.removeprefix(b"data: ")) for line in lines[:-1])
    pieces = [base64.b64decode(delta["audio"]) for delta in deltas]
    assert (sum(map(bool, pieces)), b"".join(pieces), done["type"]) == (
        3,
        whole,
        "speech.audio.done",
    )


@pytest.mark.parametrize(
    ("more", "param", "words"),
    [
        ({"voice": "nobody"}, "voice", "no voice is named"),
        ({"voice": "../actor.model"}, "voice", "no voice is named"),
        ({"input": "a" * 4097}, "input", "at most 4096"),
        ({"input": "<speak>"}, None, "Close every element"),
        ({"speed": 9}, "speed", "4"),
        ({"response_format": "ogg"}, "response_format", "'mp3'"),
        ({"extra_body": {"controls": {"age": 3}}}, None, "no such control"),
        ({"extra_body": {"controls": {"emotion": "@curve.txt"}}}, "controls", "curve"),
    ],
)
def test_errors_have_the_apis_shape(speech, more, param, words):
    with pytest.raises(openai.BadRequestError) as caught:
        speech.create(**{"model": "tts-1", "voice": "actor", "input": "さくら"} | more)
    assert (caught.value.type, caught.value.param) == ("invalid_request_error", param)
    assert words in caught.value.body["message"]


@pytest.mark.parametrize("path", ["/v1/audio/speech", "/studio/play", "/studio/score"])
@pytest.mark.parametrize(
    "body",
    [b"", b"[]", b"{", b"\xff", b"[" * 9999, b'{"voice":"\\ud800","input":"a","speed":NaN}'],
    ids=range(6),
)
def test_a_broken_body_is_refused(address, path, body):
    status, answer = ask(address, "POST", path, body)
    assert (status, answer["error"]["type"]) == (400, "invalid_request_error")


@pytest.mark.parametrize(
    ("headers", "status"),
    [
        ({"Host": "localhost:1"}, 200),
        ({"Host": "example.test"}, 403),
        ({"Host": "127.0.0.1.example.test"}, 403),
        ({"Origin": "http://example.test"}, 403),
        ({"Origin": "http://127.0.0.1:1"}, 403),
        ({"Origin": "null"}, 403),
        ({"Sec-Fetch-Site": "cross-site"}, 403),
        ({"Content-Length": str(2**30)}, 413),
    ],
)
def test_who_may_ask(address, headers, status):
    assert ask(address, "GET", "/studio/state", headers=headers)[0] == status


def test_a_body_of_unstated_size_is_counted(address):
    chunks = iter([b" " * limits.SERVED_JSON_BYTES, b"{}"])
    assert ask(address, "POST", "/v1/audio/speech", chunks)[0] == 413


def test_a_full_queue_refuses_at_once_and_recovers(address):
    place = urlsplit(address)
    body = json.dumps({"voice": "en", "text": "One more. " * 900})
    head = f"HTTP/1.1\r\nHost: {place.netloc}\r\nContent-Length: {len(body)}\r\n\r\n"

    def until(status):
        for _ in range(200):
            if ask(address, "GET", "/studio/state")[0] == status:
                return True
            threading.Event().wait(0.02)
        return False

    with ExitStack() as stack:
        for page in range(limits.SERVED_AT_ONCE):
            line = stack.enter_context(socket.create_connection((place.hostname, place.port)))
            line.sendall(f"POST /studio/play?page={page} {head}{body}".encode())
        threading.Event().wait(0.5)
        assert until(429)
        for page in reversed(range(limits.SERVED_AT_ONCE)):
            assert ask(address, "DELETE", "/studio/play", page=page, wish=1)[0] == 200
    assert until(200)


def test_clients_at_once_each_get_their_own_audio(speech):
    def said(number):
        text = f"Number {number % 4}. That is all."
        return speech.create(model="a", voice="en", input=text, response_format="pcm").content

    alone = list(map(said, range(4)))
    with ThreadPoolExecutor(8) as clients:
        assert list(clients.map(said, range(16))) == alone * 4
    assert len(set(alone)) == 4


def test_the_command_that_is_shown_gives_the_same_sound(fmllr, address, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    content = (SCORES / "verses-from-two.musicxml").read_bytes()
    Path("-it's.musicxml").write_bytes(content)
    score = {"name": "-it's.musicxml", "content": base64.b64encode(content).decode()}
    assert ask(address, "POST", "/studio/score", {"voice": "en", "score": score})[1]["verses"] > 1
    for body in (
        {"voice": "singer", "score": score, "verse": 2, "transpose": -2},
        {"voice": "actor", "text": "'さくら'", "speed": 1.5, "controls": {"emotion": "happy:0.5"}},
    ):
        made = ask(address, "POST", "/studio/play", body)[1]
        fmllr(*shlex.split(made["command"])[1:], "-j1")
        heard = soundfile.read(io.BytesIO(base64.b64decode(made["wav"])))[0]
        np.testing.assert_allclose(heard, soundfile.read("out.wav")[0], atol=1e-3)


def test_the_voices_language_settles_a_scores_encoding(address):
    notes = "[#SETTING]\nTempo=120\n[#0000]\nLength=480\nLyric=crème\nNoteNum=60\n[#TRACKEND]\n"
    sounds = []
    for encoding in ("cp1252", "utf-8"):
        content = notes.encode(encoding)
        score = {"name": "a.ust", "content": base64.b64encode(content).decode()}
        body = {"voice": "en", "score": score}
        choices = ask(address, "POST", "/studio/score", body)[1]
        assert (choices["parts"], choices["verses"]) == ([], 1)
        sounds.append(ask(address, "POST", "/studio/play", body)[1]["wav"])
    assert sounds[0] == sounds[1]


def test_takes_stay_in_their_folder(address, folder, toy):
    sound, voice = next(toy.rglob("*.wav")), {"language": "ja", "name": "mine"}
    before = set(folder.parent.rglob("*"))
    assert (
        ask(address, "PUT", "/studio/take", sound.read_bytes(), **voice, take="a/../../b")[0] == 200
    )
    (saved,) = (path for path in set(folder.parent.rglob("*")) - before if path.is_file())
    assert saved.parent == folder / "recordings" / "ja" / "mine"
    np.testing.assert_allclose(read_audio(saved, 16000), read_audio(sound, 16000), atol=1e-4)
    for wrong in ({"name": ".."}, {"name": "actor"}, {"language": "../.."}, {"take": "../a"}):
        query = voice | {"take": "a"} | wrong
        assert ask(address, "PUT", "/studio/take", sound.read_bytes(), **query)[0] == 400
    status, answer = ask(address, "PUT", "/studio/take", b"no sound", **voice, take="noise")
    assert status == 400 and answer["error"]["message"].startswith("noise: ")
    assert ask(address, "GET", "/page/..%2fapp.py")[0] == 404


def test_another_host_needs_a_token(fmllr, tmp_path):
    assert "Give --token" in fmllr("serve", "--host", "0.0.0.0", fails=True).output
    assert "too easy" in fmllr("serve", "--token", "abc", fails=True).output
    with served(tmp_path, "--token", TOKEN) as (address, _):
        for key, status in ((TOKEN, 200), ("wrong", 401), ("", 401)):
            assert ask(address, "GET", "/", headers={"Authorization": f"Bearer {key}"})[0] == status
        connection = http.client.HTTPConnection(urlsplit(address).netloc)
        connection.request("GET", "/?" + urlsplit(address).query)
        cookie = connection.getresponse().getheader("set-cookie")
        connection.close()
        assert ask(address, "GET", "/", headers={"Cookie": cookie.partition(";")[0]})[0] == 200
        taken = fmllr("serve", "--port", urlsplit(address).port, fails=True)
        assert "another --port" in taken.output


@pytest.mark.parametrize(("language", "rare"), [("en", ""), ("ja", "A E O dy gw kw ty v")])
def test_the_first_ten_prompts_cover_the_languages_sounds(language, rare):
    front_end = FrontEnd.create(language)
    scripts = [text_script(text, front_end) for text in prompts(language).values()]
    heard = {phone.name for script in scripts[:10] for phone in script.phones}
    assert set(front_end.inventory()) - heard <= set(rare.split())
