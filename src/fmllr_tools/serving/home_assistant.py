"""Speech over the Wyoming protocol, by which Home Assistant asks for it."""

import asyncio
import logging
import re
import socket
from collections.abc import AsyncIterator, Iterator
from contextlib import asynccontextmanager, suppress
from typing import cast

from wyoming.audio import AudioChunk, AudioStart, AudioStop
from wyoming.error import Error
from wyoming.event import Event, async_read_event, async_write_event
from wyoming.info import Attribution, Describe, Info, TtsProgram, TtsVoice
from wyoming.ping import Ping, Pong
from wyoming.tts import (
    Synthesize,
    SynthesizeChunk,
    SynthesizeStart,
    SynthesizeStop,
    SynthesizeStopped,
    SynthesizeVoice,
)

from fmllr_tools import __version__, api, limits
from fmllr_tools.errors import FmllrError
from fmllr_tools.formats.audio.encoding import in_16_bits
from fmllr_tools.frontend.front_end import language_of
from fmllr_tools.frontend.text.sentences import finished_sentences
from fmllr_tools.serving.library import Library
from fmllr_tools.serving.messages import blocks_of, made_in_turn
from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.serving.worker import Worker

log = logging.getLogger(__name__)

MOST_CONNECTIONS = 64
CHUNK_BYTES = 4096  # of audio; small enough for any satellite's buffer
IDLE_SECONDS = 120  # between two events; a language model may think long between two words
_OURS = Attribution("fmllr", "")


@asynccontextmanager
async def wyoming_server(
    listener: socket.socket, library: Library, worker: Worker
) -> AsyncIterator[None]:
    """Answer Wyoming's clients on a socket for the length of the block."""
    writers: set[asyncio.StreamWriter] = set()

    async def answer(reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        writers.add(writer)
        try:
            # These are what a client causes by leaving, by stalling, or by sending no event.
            with suppress(
                OSError, EOFError, LookupError, TypeError, AttributeError, RecursionError
            ):
                if len(writers) <= MOST_CONNECTIONS:
                    await _Conversation(library, worker, writer).run(_BoundedReader(reader))
                writer.close()
                await asyncio.wait_for(writer.wait_closed(), limits.STALLED_SECONDS)
        finally:
            writer.transport.abort()
            writers.discard(writer)

    server = await asyncio.start_server(answer, sock=listener)
    try:
        yield
    finally:
        server.close()
        for writer in writers:
            writer.transport.abort()


class _BoundedReader:
    """Reads for `async_read_event`, which would believe any length that an event states."""

    def __init__(self, reader: asyncio.StreamReader) -> None:
        self.readline, self._reader = reader.readline, reader

    async def readexactly(self, count: int) -> bytes:
        if count > limits.SERVED_JSON_BYTES:
            raise EOFError
        return await self._reader.readexactly(count)


class _Conversation:
    """One client's events. A streamed text is said a sentence at a time, as each is completed."""

    def __init__(self, library: Library, worker: Worker, writer: asyncio.StreamWriter) -> None:
        self._library, self._worker, self._writer = library, worker, writer
        self._asked: SynthesizeVoice | None = None
        self._streamed: str | None = None  # what is not said yet; None outside a stream
        self._has_begun = False  # whether the answer's audio has

    async def run(self, reader: _BoundedReader) -> None:
        given = cast(asyncio.StreamReader, reader)
        while event := await asyncio.wait_for(async_read_event(given), IDLE_SECONDS):
            try:
                await self._answer(event)
            except (FmllrError, Refusal) as error:
                message = str(error).encode(errors="backslashreplace").decode()
                log.warning("a Wyoming request was refused: %s", message)
                await self._send(Error(message).event())
                return

    async def _answer(self, event: Event) -> None:
        if Describe.is_type(event.type):
            await self._send((await self._worker.run(self._info, "short")).event())
        elif Ping.is_type(event.type):
            await self._send(Pong(Ping.from_event(event).text).event())
        elif SynthesizeStart.is_type(event.type):
            self._asked, self._streamed = SynthesizeStart.from_event(event).voice, ""
        elif self._streamed is None:
            if Synthesize.is_type(event.type):
                whole = Synthesize.from_event(event)
                self._asked = whole.voice
                await self._finish(whole.text)
        # A client that streams also sends the whole text, for older servers. That is passed over.
        elif SynthesizeChunk.is_type(event.type):
            text = _within_limit(self._streamed + SynthesizeChunk.from_event(event).text)
            done = await self._worker.run(lambda: self._finished_part(text), "short")
            self._streamed = text[len(done) :]
            if done:
                await self._say(done)
        elif SynthesizeStop.is_type(event.type):
            rest, self._streamed = self._streamed, None
            await self._finish(rest)
            await self._send(SynthesizeStopped().event())

    def _finished_part(self, text: str) -> str:
        is_markup = text.lstrip().startswith("<") or text.count("```") % 2
        return "" if is_markup else finished_sentences(text, self._voice()[0].front_end)

    async def _finish(self, text: str) -> None:
        if text.strip() or not self._has_begun:
            await self._say(_within_limit(text))
        self._has_begun = False
        await self._send(AudioStop().event())

    async def _say(self, text: str) -> None:
        async for rate, audio in made_in_turn(self._worker, self._audio(text), text):
            if not self._has_begun:
                self._has_begun = True
                await self._send(AudioStart(rate, 2, 1).event())
            for start in range(0, len(audio), CHUNK_BYTES):
                await self._send(AudioChunk(rate, 2, 1, audio[start : start + CHUNK_BYTES]).event())

    def _audio(self, text: str) -> Iterator[tuple[int, bytes]]:
        voice, language = self._voice()
        rate = voice.analysis.sample_rate
        options = api.Synthesis(language=language, rate=rate)
        for samples in blocks_of(self._library, voice, text, options):
            yield rate, in_16_bits(samples).astype("<i2").tobytes()

    def _voice(self) -> tuple[api.Model, str | None]:
        """Choose the voice by name, or else the first that has the language, or else the first."""
        asked, library = self._asked or SynthesizeVoice(), self._library
        if asked.name and (asked.name in library.paths() or not _is_language(asked.name)):
            return library.voice(asked.name), None
        # The library's own reader gives a language in the place of the name.
        language = asked.language or asked.name
        native = (n for n, own in library.languages().items() if own == language_of(language or ""))
        name = next(native, None) if language else None
        return library.voice(name or library.default_name), language

    def _info(self) -> Info:
        voices = [
            TtsVoice(name, _OURS, True, name, None, [language])
            for name, language in self._library.languages().items()
        ]
        return Info(tts=[TtsProgram("fmllr", _OURS, True, "fmllr", __version__, voices, True)])

    async def _send(self, event: Event) -> None:
        await asyncio.wait_for(async_write_event(event, self._writer), limits.STALLED_SECONDS)


def _is_language(name: str) -> bool:
    return bool(re.fullmatch("[a-z]{2,3}([-_][A-Za-z]{2,4})?", name))


def _within_limit(text: str) -> str:
    if len(text) > limits.SERVED_CHARACTERS:
        raise FmllrError(f"the text is over {limits.SERVED_CHARACTERS} characters. Send less.")
    return text
