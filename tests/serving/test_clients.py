"""The server with its real clients: Open WebUI's requests, Wyoming's library, Speech Dispatcher."""

import asyncio
import http.client
import io
import json
import os
import shutil
import socket
import subprocess
import threading
import time
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
import pytest
import soundfile
import uvicorn
from wyoming import tts
from wyoming.client import AsyncTcpClient
from wyoming.info import Describe, Info

from fmllr_tools import api, limits
from fmllr_tools.serving.app import application
from fmllr_tools.serving.connections import WatchedConnection
from fmllr_tools.serving.library import Library
from tests.served import served

TOKEN = "sixteen-characters"
KEY = {"Authorization": f"Bearer {TOKEN}"}
SITE = "http://chat.example:3000"


@pytest.fixture(scope="module")
def wyoming_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


@pytest.fixture(scope="module")
def address(tmp_path_factory, wyoming_port):
    folder = tmp_path_factory.mktemp("clients")
    (folder / "names.txt").write_text("zorp hello\n")
    words = "--token", TOKEN, "--allow-host", "nas.example", "--allow-origin", SITE + "/"
    more = "--wyoming", wyoming_port, "--lexicon", folder / "names.txt"
    with served(folder, "builtin:en", *words, *more) as (address, _):
        yield urlsplit(address).netloc


def ask(address, path, body=None, headers=KEY, method=None):
    connection = http.client.HTTPConnection(address, timeout=60)
    connection.request(
        method or ("POST" if body else "GET"), path, body and json.dumps(body), headers
    )
    with connection.getresponse() as response:
        response.content = response.read()
    connection.close()
    return response


def speech(address, text, kind="wav"):
    response = ask(
        address, "/v1/audio/speech", {"input": text, "voice": "en", "response_format": kind}
    )
    assert response.status == 200, response.content
    return soundfile.read(io.BytesIO(response.content))[0]


def alone(text, **options):
    return api.synthesize(
        api.read_model(Path("builtin:en")), text, api.Synthesis(**options)
    ).samples


def test_the_lists_have_the_shapes_that_open_webui_reads(address):
    voices = json.loads(ask(address, "/v1/audio/voices").content)["voices"]
    assert {voice["id"]: voice["name"] for voice in voices}["en"] == "en"
    assert json.loads(ask(address, "/v1/audio/models").content)["models"][0]["id"] == "fmllr"
    assert json.loads(ask(address, "/v1/models").content)["data"][0]["id"] == "fmllr"


@pytest.mark.parametrize(
    ("path", "headers", "status"),
    [
        ("/v1/models", KEY | {"Host": "host.docker.internal:8765"}, 200),
        ("/v1/models", {"Host": "host.docker.internal", "Authorization": "Bearer wrong"}, 403),
        ("/v1/models", {"Host": "evil.example", "Cookie": f"fmllr_token={TOKEN}"}, 403),
        ("/v1/models", {"Host": "nas.example:80"}, 401),
        ("/v1/models", KEY | {"Origin": SITE, "Sec-Fetch-Site": "cross-site"}, 200),
        ("/v1/models", KEY | {"Origin": SITE + "1"}, 403),
        ("/studio/state", KEY | {"Origin": SITE}, 403),
    ],
)
def test_a_token_or_a_flag_lets_in_another_host_or_origin(address, path, headers, status):
    assert ask(address, path, headers=headers).status == status


def test_a_browser_at_an_allowed_site_may_ask_first(address):
    headers = {"Origin": SITE, "Access-Control-Request-Headers": "authorization"}
    response = ask(address, "/v1/audio/speech", headers=headers, method="OPTIONS")
    assert (response.status, response.getheader("Access-Control-Allow-Origin")) == (204, SITE)
    assert response.getheader("Access-Control-Allow-Headers") == "authorization"


def test_flac_states_its_length_and_the_lexicon_is_used(address):
    np.testing.assert_allclose(
        speech(address, "Zorp. Bye.", "flac"), alone("Hello. Bye."), atol=1e-4
    )


@pytest.mark.parametrize("text", ["", " ", "🎉", "---", "<speak/>", "```\nx = 1\n```"])
def test_nothing_to_say_gives_a_short_silence(address, text):
    samples = speech(address, text)
    assert (0 < len(samples) < 16000, samples.any()) == (True, False)


def test_input_may_be_ssml_that_names_a_served_voice(address):
    text = '<speak>One. <voice name="ja">はい。</voice></speak>'
    wanted = alone(text, cast={"ja": api.read_model(Path("builtin:ja"))}, rate=16000)
    np.testing.assert_allclose(speech(address, text), wanted, atol=1e-4)
    long = {"input": "<speak>a" + '<break time="60s"/>' * 3 + "</speak>", "voice": "en"}
    assert ask(address, "/v1/audio/speech", long).status == 400


def test_clients_that_stall_hold_up_nobody_and_are_dropped(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "STALLED_SECONDS", 1)
    monkeypatch.setattr(limits, "SERVED_AT_ONCE", 2)
    app = application(Library([Path("builtin:en")], tmp_path), "127.0.0.1", None)
    server = uvicorn.Server(
        uvicorn.Config(app, http=WatchedConnection, log_level="error", ws="none")
    )
    body = json.dumps({"input": "Go on. " * 500, "voice": "en", "response_format": "pcm"})
    head = "{} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {}\r\n\r\n"
    stalls = [
        "GET /v1/mod",
        head.format("PUT /studio/take?language=en&name=a&take=b", 10**6) + "RIFF",
        head.format("POST /v1/audio/speech", len(body)) + body,
    ]
    with socket.create_server(("127.0.0.1", 0)) as listener, ExitStack() as clients:
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, 4096)
        (thread := threading.Thread(target=server.run, args=([listener],))).start()
        clients.callback(thread.join)
        clients.callback(setattr, server, "should_exit", True)
        for request in stalls * 2:
            client = clients.enter_context(socket.create_connection(listener.getsockname(), 60))
            client.sendall(request.encode())
            if request.endswith("}"):
                assert client.recv(12) == b"HTTP/1.1 200"
        assert speech(f"127.0.0.1:{listener.getsockname()[1]}", "Hello.").any()
        deadline = time.monotonic() + 60
        while server.server_state.connections and time.monotonic() < deadline:
            time.sleep(0.1)
        assert not server.server_state.connections


def converse(port, *turns):
    """Send each turn's events, and collect the answers up to the type that the turn names."""

    async def run():
        answers = []
        async with AsyncTcpClient("127.0.0.1", port) as client:
            for *events, last in turns:
                for event in events:
                    await client.write_event(event.event())
                answers.append(await asyncio.wait_for(client.read_event(), 60))
                while answers[-1].type != last:
                    answers.append(await asyncio.wait_for(client.read_event(), 60))
        return answers

    return asyncio.run(run())


def heard(events):
    return np.frombuffer(b"".join(event.payload or b"" for event in events), "<i2") / 32768


def test_wyoming_describes_the_voices_and_speaks(address, wyoming_port):
    asked = tts.Synthesize("Dinner is ready 🎉", tts.SynthesizeVoice("en"))
    info, *events = converse(wyoming_port, (Describe(), "info"), (asked, "audio-stop"))
    (program,) = Info.from_event(info).tts
    assert program.supports_synthesize_streaming
    assert {voice.name: voice.languages for voice in program.voices}["ja"] == ["ja"]
    assert (events[0].type, events[0].data["rate"]) == ("audio-start", 16000)
    np.testing.assert_allclose(heard(events), alone("Dinner is ready"), atol=1e-4)


def test_wyoming_speaks_a_stream_before_it_ends_and_only_once(address, wyoming_port):
    start, chunk = tts.SynthesizeStart(), tts.SynthesizeChunk
    events = converse(
        wyoming_port,
        (start, chunk("Ask Dr."), chunk(" Lee. He kn"), "audio-chunk"),
        (
            chunk("ows."),
            tts.Synthesize("Ask Dr. Lee. He knows."),
            tts.SynthesizeStop(),
            "synthesize-stopped",
        ),
    )
    assert [e.type for e in events if not e.payload] == [
        "audio-start",
        "audio-stop",
        "synthesize-stopped",
    ]
    np.testing.assert_allclose(
        heard(events), np.r_[alone("Ask Dr. Lee."), alone("He knows.")], atol=1e-4
    )


def test_wyoming_tells_a_fault_and_survives_what_is_no_event(address, wyoming_port):
    for junk in (
        b"hello\n",
        b"[]\n",
        b'{"type": "synthesize"}\n',
        b'{"type": "a", "payload_length": 9999999999}\n',
    ):
        with socket.create_connection(("127.0.0.1", wyoming_port), 60) as client:
            client.sendall(junk)
            assert client.recv(1) == b""
    (error,) = converse(
        wyoming_port, (tts.Synthesize("Hi", tts.SynthesizeVoice("nobody")), "error")
    )
    assert "no voice is named 'nobody'" in error.data["text"]


@pytest.mark.skipif(not shutil.which("speech-dispatcher"), reason="needs speech-dispatcher")
def test_speech_dispatcher_speaks_through_the_server(address, tmp_path):
    (tmp_path / "modules").mkdir()
    (tmp_path / "modules/fmllr.conf").write_bytes(ask(address, "/speech-dispatcher.conf").content)
    (tmp_path / "speechd.conf").write_text(
        'AddModule "fmllr" "sd_generic" "fmllr.conf"\nAudioOutputMethod "libao"\n'
    )
    (tmp_path / ".libao").write_text("default_driver=null\n")
    (tmp_path / "play").write_text(f'#!/bin/sh\ncp "$1" {tmp_path}/heard.wav\n')
    (tmp_path / "play").chmod(0o755)
    place = {"HOME": str(tmp_path), "XDG_RUNTIME_DIR": str(tmp_path), "FMLLR_TOKEN": TOKEN}
    place |= {
        "PATH": f"{tmp_path}:{os.environ['PATH']}",
        "SPEECHD_ADDRESS": f"unix_socket:{tmp_path}/s",
    }
    words = ["speech-dispatcher", "-s", "-t0", "-C", tmp_path, "-S", tmp_path / "s"]
    text = "It's café time. Pay $(5) now."
    with subprocess.Popen(words, env=place, stdout=subprocess.DEVNULL) as daemon:
        try:
            deadline = time.monotonic() + 20
            while not (tmp_path / "s").exists() and time.monotonic() < deadline:
                time.sleep(0.05)
            subprocess.run(
                ["spd-say", "-w", "-l", "en", "-r", "50", text], env=place, timeout=60, check=True
            )
        finally:
            daemon.terminate()
    np.testing.assert_allclose(
        soundfile.read(tmp_path / "heard.wav")[0], alone(text, speed=3**0.5), atol=1e-4
    )
