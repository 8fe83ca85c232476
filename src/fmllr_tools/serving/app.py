"""The server, put together."""

import logging
import socket
import sys
from collections.abc import AsyncIterator, Callable, Sequence
from contextlib import asynccontextmanager, nullcontext, suppress
from pathlib import Path
from urllib.parse import quote

import uvicorn
from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError
from starlette.exceptions import HTTPException
from starlette.requests import ClientDisconnect
from starlette.responses import FileResponse, Response
from starlette.types import ASGIApp

from fmllr_tools import api, reporting
from fmllr_tools.errors import FmllrError
from fmllr_tools.serving.advice import for_page
from fmllr_tools.serving.connections import WatchedConnection
from fmllr_tools.serving.guard import Guard, host_name, is_loopback, origin_of
from fmllr_tools.serving.home_assistant import wyoming_server
from fmllr_tools.serving.library import Library
from fmllr_tools.serving.making import MakeVoiceRunner
from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.serving.speech import speech_routes
from fmllr_tools.serving.studio import studio_routes
from fmllr_tools.serving.worker import Worker

log = logging.getLogger(__name__)

SHORTEST_TOKEN = 16  # characters; too many to guess
# A thread of plain Python, such as the guess at an unknown word, gives way to others this often.
# Synthesis waits for it after every call to NumPy, so the usual 5 ms would stall a short message.
SWITCH_SECONDS = 0.0002
MOST_CONNECTIONS = 256  # at once, well within the usual limit of 1,024 open files
SEND_BUFFER_BYTES = 2**17
_PAGE = Path(__file__).with_name("page")
_FILES = {path.name: path for path in _PAGE.iterdir()} | {
    "": _PAGE / "index.html",
    "base.css": Path(reporting.__file__).with_name("templates") / "base.css",
}
# Windows' registry, which Python would ask, often has another type for scripts.
_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript"}


def application(
    library: Library,
    host: str,
    token: str | None,
    *,
    allowed_hosts: Sequence[str] = (),
    allowed_origins: Sequence[str] = (),
    wyoming: socket.socket | None = None,
) -> ASGIApp:
    """Build the web application: the speech API and the studio, behind the guard.

    wyoming: a socket on which that protocol is answered while the application runs.
    """
    worker, runner = Worker(), MakeVoiceRunner()

    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        await worker.run(lambda: _warm_up(library))
        async with wyoming_server(wyoming, library, worker) if wyoming else nullcontext():
            yield
        runner.stop()
        worker.close()

    app = FastAPI(lifespan=lifespan, openapi_url=None)
    app.include_router(speech_routes(library, worker))
    app.include_router(studio_routes(library, worker, runner))

    @app.get("/")
    @app.get("/page/{name}")
    def page(name: str = "") -> Response:
        if name not in _FILES:
            raise HTTPException(404)
        return FileResponse(_FILES[name], media_type=_TYPES[_FILES[name].suffix])

    bad_requests = Refusal, FmllrError, ValidationError, RequestValidationError, HTTPException
    for kind in (*bad_requests, ClientDisconnect, OSError, Exception):
        app.add_exception_handler(kind, _error_response)
    return Guard(app, host, token, allowed_hosts, allowed_origins)


def serve(
    named: Sequence[Path],
    folder: Path,
    host: str,
    port: int,
    token: str | None,
    announce: Callable[[str], None],
    *,
    lexicon: Path | None = None,
    allowed_hosts: Sequence[str] = (),
    allowed_origins: Sequence[str] = (),
    wyoming: tuple[str, int] | None = None,
) -> None:
    """Serve until interrupted. `announce` is given the page's address once the server answers."""
    if token is not None and (len(token) < SHORTEST_TOKEN or not token.isascii()):
        raise FmllrError(f"--token: too easy to guess. Give {SHORTEST_TOKEN} ASCII characters.")
    if not (token or is_loopback(host)):
        raise FmllrError(f"--host {host}: other machines could connect. Give --token too.")
    hosts, origins = list(map(host_name, allowed_hosts)), list(map(origin_of, allowed_origins))
    library = Library(named, folder, lexicon)
    listener = _listener(host, port, "--port")
    second = _listener(*wyoming, "--wyoming") if wyoming else None
    if wyoming and not is_loopback(wyoming[0]):
        log.warning(
            "Wyoming has no authentication: whoever can reach %s can use the voices.", wyoming[0]
        )
    folder.mkdir(parents=True, exist_ok=True)
    shown = "localhost" if host in ("0.0.0.0", "::") else f"[{host}]" if ":" in host else host
    address = f"http://{shown}:{listener.getsockname()[1]}/"

    class Server(uvicorn.Server):
        async def startup(self, sockets: list[socket.socket] | None = None) -> None:
            await super().startup(sockets)
            if second:
                log.info("Wyoming listens on %s, port %d.", *second.getsockname()[:2])
            announce(address + (f"?token={quote(token)}" if token else ""))

    sys.setswitchinterval(SWITCH_SECONDS)
    config = uvicorn.Config(
        application(
            library, host, token, allowed_hosts=hosts, allowed_origins=origins, wyoming=second
        ),
        http=WatchedConnection,
        log_level="error",
        ws="none",
        proxy_headers=False,
        limit_concurrency=MOST_CONNECTIONS,
        timeout_graceful_shutdown=2,
    )
    with listener, suppress(KeyboardInterrupt):
        Server(config).run([listener])


def _listener(host: str, port: int, flag: str) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family)
    except OSError as error:
        raise FmllrError(
            f"cannot listen on {host}, port {port} ({error.strerror}). Give another {flag}."
        ) from None
    # Connections inherit both. With a small buffer, a client that reads slowly is seen to read.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    listener.setsockopt(socket.SOL_SOCKET, socket.SO_SNDBUF, SEND_BUFFER_BYTES)
    return listener


def _warm_up(library: Library) -> None:
    """Say a few words, so that no request waits for the kernels, the dictionary or its guesser."""
    voice = library.voice(library.default_name)
    with suppress(FmllrError):
        api.synthesize(voice, "1 m, a Quendorix", api.Synthesis(lexicon=library.lexicon))


def _error_response(request: Request, error: Exception) -> Response:
    """Answer any error in the shape of OpenAI's API. An unexpected one is logged, and not told."""
    if isinstance(error, ValidationError | RequestValidationError):
        fault = error.errors()[0]
        param = next((str(p) for p in fault["loc"] if p not in ("query", "body")), None)
        error = Refusal(400, f"{param or 'the request'}: {fault['msg']}.", param)
    elif isinstance(error, HTTPException):
        error = Refusal(error.status_code, f"{error.detail}.")
    elif isinstance(error, FmllrError | ClientDisconnect):
        error = Refusal(400, str(error))
    elif not isinstance(error, Refusal):
        log.error("a request failed: %r", error)
        error = Refusal(500, "the server failed on this request; its terminal tells why.")
    if request.scope["path"].startswith("/studio/"):
        error = Refusal(error.status, for_page(str(error)), error.param, error.code)
    return error.response()
