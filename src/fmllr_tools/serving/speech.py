"""Speech over HTTP: OpenAI's API, the lists that its clients ask for, and plain text to WAV."""

import base64
import json
from collections.abc import AsyncIterator, Iterator
from typing import Any, Literal

from fastapi import APIRouter, Request
from pydantic import BaseModel, Field
from starlette.responses import PlainTextResponse, Response, StreamingResponse

from fmllr_tools import api, limits
from fmllr_tools.choices import BOUNDS
from fmllr_tools.formats.text import decode_text
from fmllr_tools.serving.desktop import module_configuration
from fmllr_tools.serving.encoding import FORMATS, encoded, encoded_whole
from fmllr_tools.serving.guard import read_body
from fmllr_tools.serving.library import Library, settings_of
from fmllr_tools.serving.messages import blocks_of, made_in_turn
from fmllr_tools.serving.worker import Worker

# OpenAI's clients ask for one of these by default. Each stands for our first voice.
OPENAI_VOICES = "alloy ash ballad cedar coral echo fable marin nova onyx sage shimmer verse"
RATE_RANGE = 3.0  # times the usual speed, at the top of Speech Dispatcher's scale
_MODEL = {"id": "fmllr", "object": "model", "created": 0, "owned_by": "fmllr"}


class _VoiceId(BaseModel):
    id: str


class _Speech(BaseModel):
    """The body of a request. `model` and `instructions` are accepted and ignored."""

    input: str = Field(max_length=limits.SERVED_CHARACTERS)
    voice: str | _VoiceId
    response_format: Literal["mp3", "opus", "aac", "flac", "wav", "pcm"] | None = None
    stream_format: Literal["audio", "sse"] | None = None
    speed: float | None = Field(None, ge=BOUNDS["speed"].low, le=BOUNDS["speed"].high)
    controls: dict[str, str | float] | None = None
    language: str | None = Field(None, pattern=r"^[A-Za-z-]{2,20}$")


def speech_routes(library: Library, worker: Worker) -> APIRouter:
    """Return the routes under /v1, and those for Speech Dispatcher."""
    routes = APIRouter()

    async def answer(asked: _Speech) -> Response:
        pieces = made_in_turn(worker, _pieces(library, asked), asked.input)
        # The first is made before the status is sent, so that a fault can still be told.
        first = await anext(pieces)

        async def every() -> AsyncIterator[bytes]:
            piece: bytes | None = first
            while piece is not None:
                if piece:
                    yield _event("delta", audio=base64.b64encode(piece).decode()) if sse else piece
                piece = await anext(pieces, None)
            if sse:
                none = dict.fromkeys(("input_tokens", "output_tokens", "total_tokens"), 0)
                yield _event("done", usage=none)

        sse, kind = asked.stream_format == "sse", FORMATS[asked.response_format or "mp3"]
        return StreamingResponse(
            every(), media_type="text/event-stream" if sse else kind.media_type
        )

    @routes.post("/v1/audio/speech")
    async def speech(request: Request) -> Response:
        return await answer(_Speech.model_validate_json(await read_body(request)))

    @routes.get("/v1/models")
    def models() -> dict[str, Any]:
        return {"object": "list", "data": [_MODEL]}

    @routes.get("/v1/audio/models")
    def audio_models() -> dict[str, Any]:
        return {"models": [_MODEL | {"name": _MODEL["id"]}]}

    @routes.get("/v1/audio/voices")
    def voices() -> dict[str, Any]:
        return {"voices": [{"id": name, "name": name} for name in library.paths()]}

    @routes.post("/say")
    async def say(request: Request, voice: str = "", rate: int = 0) -> Response:
        """Answer a plain text with a WAV file. A rate of 100 is three times as fast as 0."""
        text = decode_text(await read_body(request), "the text")
        name = voice if voice in library.paths() else library.default_name
        speed = RATE_RANGE ** (min(max(rate, -100), 100) / 100)
        return await answer(
            _Speech(input=text, voice=name, speed=speed, response_format="wav", language=None)
        )

    @routes.get("/speech-dispatcher.conf")
    def configuration(request: Request) -> Response:
        needs_token = "authorization" in request.headers
        return PlainTextResponse(
            module_configuration(str(request.base_url), library.languages(), needs_token)
        )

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
    encode = encoded_whole if kind.is_whole else encoded
    yield from encode(blocks_of(library, voice, asked.input, options), kind.audio, rate)


def _event(kind: str, **fields: object) -> bytes:
    return f"data: {json.dumps({'type': f'speech.audio.{kind}', **fields})}\n\n".encode()
