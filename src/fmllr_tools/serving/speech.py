"""POST /v1/audio/speech, as OpenAI's API defines it."""

import base64
import json
from collections.abc import AsyncIterator, Iterator
from contextlib import ExitStack
from typing import Any, Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from starlette.responses import Response, StreamingResponse
from starlette.types import Receive, Scope, Send

from fmllr_tools import api, limits
from fmllr_tools.choices import BOUNDS
from fmllr_tools.serving.encoding import FORMATS, encoded
from fmllr_tools.serving.guard import read_body
from fmllr_tools.serving.library import Library, settings_of
from fmllr_tools.serving.worker import Worker

# OpenAI's clients ask for one of these by default. Each stands for our first voice.
OPENAI_VOICES = "alloy ash ballad cedar coral echo fable marin nova onyx sage shimmer verse"


class _VoiceId(BaseModel):
    id: str


class _Speech(BaseModel):
    """The body of a request. `model` and `instructions` are accepted and ignored."""

    input: str = Field(min_length=1, max_length=limits.SERVED_CHARACTERS)
    voice: str | _VoiceId
    response_format: Literal["mp3", "opus", "aac", "flac", "wav", "pcm"] | None = None
    stream_format: Literal["audio", "sse"] | None = None
    speed: float | None = Field(None, ge=BOUNDS["speed"].low, le=BOUNDS["speed"].high)
    controls: dict[str, str | float] | None = None
    language: str | None = Field(None, pattern=r"^[A-Za-z-]{2,20}$")


class _Stream(StreamingResponse):
    """A streamed response that frees its place in the queue, even if it never starts."""

    held: ExitStack

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        with self.held:
            await super().__call__(scope, receive, send)


def speech_routes(library: Library, worker: Worker) -> APIRouter:
    """Return the routes under /v1: speech, and the list of models."""
    routes = APIRouter(prefix="/v1")

    @routes.post("/audio/speech")
    async def speech(request: Request) -> Response:
        asked = _Speech.model_validate_json(await read_body(request))
        with ExitStack() as held:
            held.enter_context(worker.place_in_queue())
            pieces = _pieces(library, asked)
            # The first is made before the status is sent, so that a fault can still be told.
            first = await worker.run(lambda: next(pieces))

            async def rest() -> AsyncIterator[bytes]:
                piece: bytes | None = first
                while piece is not None:
                    yield _event("delta", audio=base64.b64encode(piece).decode()) if sse else piece
                    piece = await worker.run(lambda: next(pieces, None))
                if sse:
                    none = dict.fromkeys(("input_tokens", "output_tokens", "total_tokens"), 0)
                    yield _event("done", usage=none)

            sse, kind = asked.stream_format == "sse", FORMATS[asked.response_format or "mp3"]
            response = _Stream(rest(), media_type="text/event-stream" if sse else kind.media_type)
            response.held = held.pop_all()
            return response

    @routes.get("/models")
    def models() -> dict[str, Any]:
        ours = {"id": "fmllr", "object": "model", "created": 0, "owned_by": "fmllr"}
        return {"object": "list", "data": [ours]}

    return routes


def _pieces(library: Library, asked: _Speech) -> Iterator[bytes]:
    """Yield the encoded sound of a request, a sentence at a time."""
    name, names = asked.voice if isinstance(asked.voice, str) else asked.voice.id, library.paths()
    is_theirs = name not in names and name in OPENAI_VOICES.split()
    voice = library.voice(next(iter(names)) if is_theirs else name)
    settings = settings_of(asked.controls or {})
    kind = FORMATS[asked.response_format or "mp3"]
    rate = kind.rate_for(voice.analysis.sample_rate)
    options = api.Synthesis(
        settings=settings,
        speed=asked.speed or 1,
        language=asked.language,
        rate=rate,
        peak=kind.audio.peak_db,
    )
    sounds = api.synthesize_pieces(voice, asked.input, options)
    yield from encoded((sound.samples for sound in sounds), kind.audio, rate)


def _event(kind: str, **fields: object) -> bytes:
    return f"data: {json.dumps({'type': f'speech.audio.{kind}', **fields})}\n\n".encode()
