"""`fmllr serve` under the `openai` client: how soon it speaks, and how it bears many clients."""

import socket
import statistics
import subprocess
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from wyoming.event import read_event, write_event
from wyoming.tts import Synthesize, SynthesizeVoice

from benchmarks.parts import Benchmark, Figures, Results
from benchmarks.processes import FMLLR
from benchmarks.tables import figure, goal_at_least, goal_at_most, table
from benchmarks.workspace import Workspace
from fmllr_tools.serving.encoding import PCM_RATE
from fmllr_tools.serving.takes import prompts

CLIENTS, REQUESTS, ROUNDS = 8, 500, 5
SENTENCES = list(prompts("en").values())
MESSAGES = ["Turned on the lights.", "The front door is open.", "Dinner is ready.", "It is 20 °C."]
PROSE = Path(__file__).with_name("prose.txt").read_text().replace("\n", " ")


def benchmark(_: Workspace) -> Benchmark:
    return Benchmark(
        "serving", {"latency": latency, "load": load, "messages": short_messages}, report
    )


def latency(space: Workspace) -> Figures:
    """Of texts of ten sentences, as a share of the first one's length."""
    figures = {}
    with _served(space) as (speech, _):
        lengths = [len(_said(speech, text)) / 2 / PCM_RATE for text in SENTENCES[:10]]
        for kind in ("pcm", "mp3"):
            shares = []
            for first, seconds in enumerate(lengths[: space.size(None, 2)]):
                text, start = " ".join(SENTENCES[first : first + 10]), time.perf_counter()
                with speech.with_streaming_response.create(
                    model="fmllr", voice="en", input=text, response_format=kind
                ) as response:
                    pieces = response.iter_bytes()
                    next(pieces)
                    shares.append(100 * (time.perf_counter() - start) / seconds)
                    list(pieces)
            figures[kind] = {"median": statistics.median(shares), "worst": max(shares)}
    return figures


def short_messages(space: Workspace) -> Figures:
    """Milliseconds to the first audio, alone and while a long text is made for another client."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    with _served(space, "--wyoming", str(port)) as (speech, _), ThreadPoolExecutor(1) as other:

        def by_http(text: str) -> float:
            start = time.perf_counter()
            with speech.with_streaming_response.create(
                model="fmllr", voice="en", input=text, response_format="pcm"
            ) as response:
                pieces = response.iter_bytes()
                next(pieces)
                waited = time.perf_counter() - start
                list(pieces)
            return waited

        def by_wyoming(text: str) -> float:
            with (
                socket.create_connection(("127.0.0.1", port)) as line,
                line.makefile("rwb") as file,
            ):
                start = time.perf_counter()
                write_event(Synthesize(text, SynthesizeVoice("en")).event(), file)
                while read_event(file).type != "audio-chunk":
                    pass
                return time.perf_counter() - start

        figures = {}
        for name, ask in (("http", by_http), ("wyoming", by_wyoming)):
            alone = [ask(text) for text in MESSAGES * 3][len(MESSAGES) :]
            long, busy = other.submit(_said, speech, PROSE[:4000]), []
            while not long.done():
                busy.append(ask(MESSAGES[len(busy) % len(MESSAGES)]))
            for kind, waits in (("alone", alone), ("busy", busy)):
                figures[f"{name}-{kind}"] = {
                    "median": 1000 * statistics.median(waits),
                    "worst": 1000 * max(waits),
                }
    return figures


def load(space: Workspace) -> Figures:
    """Audio is right if it has the bytes that one client alone gets."""
    with _served(space) as (speech, process), ThreadPoolExecutor(CLIENTS) as clients:
        texts = [SENTENCES[k % 20] for k in range(space.size(REQUESTS, 20) // ROUNDS)]
        alone = {text: _said(speech, text) for text in dict.fromkeys(texts)}
        right, memory, start = [], [], time.perf_counter()
        for _ in range(ROUNDS):
            heard = clients.map(partial(_said, speech), texts)
            right += [alone[text] == sound for text, sound in zip(texts, heard, strict=True)]
            memory.append(
                int(subprocess.check_output(["ps", "-o", "rss=", str(process.pid)])) / 1024
            )
    return {
        "right_percent": 100 * statistics.mean(right),
        "requests_a_second": len(right) / (time.perf_counter() - start),
        "memory_mb": memory,
        "growth_percent": 100 * (memory[-1] / memory[0] - 1),
    }


@contextmanager
def _served(space: Workspace, *more: str) -> Iterator[tuple[Any, subprocess.Popen[str]]]:
    import openai

    words = *FMLLR, "serve", "--port", "0", "--folder", str(space.scratch("studio")), *more
    with subprocess.Popen(words, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = process.stdout.readline().split()[-1] + "v1"
            yield openai.OpenAI(base_url=address, api_key="-", max_retries=0).audio.speech, process
        finally:
            process.terminate()


def _said(speech: Any, text: str) -> bytes:
    return speech.create(model="fmllr", voice="en", input=text, response_format="pcm").content


def report(results: Results, _: Path) -> Iterator[str]:
    waits = (
        goal_at_most(
            f"First {kind}, % of its sentence", figure(results, "latency", kind, "worst"), 10
        )
        for kind in ("pcm", "mp3")
    )
    yield table(
        ("Goal", "Measured", "Met"),
        [
            *waits,
            *(
                goal_at_most(
                    f"A message, {way}, {kind}, ms",
                    figure(results, "messages", f"{way}-{kind}", "worst"),
                    most,
                )
                for way in ("http", "wyoming")
                for kind, most in (("alone", 100), ("busy", 300))
            ),
            goal_at_least("Right audio, %", figure(results, "load", "right_percent"), 100),
            goal_at_most("Growth of memory, %", figure(results, "load", "growth_percent"), 5),
        ],
    )
