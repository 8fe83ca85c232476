"""The routes behind the page."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated, Any, Literal
from urllib.parse import quote

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel
from starlette.responses import FileResponse, Response

from fmllr_tools import limits
from fmllr_tools.formats.files import file_name
from fmllr_tools.formats.scores import SCORE_SUFFIXES
from fmllr_tools.formats.text import decode_text
from fmllr_tools.preparation import recognition
from fmllr_tools.serving import keeping, playing, take_checks
from fmllr_tools.serving.guard import may_be_large, read_body
from fmllr_tools.serving.library import Library
from fmllr_tools.serving.making import MakeVoiceRunner
from fmllr_tools.serving.playing import PlayRequest, ScoreRequest
from fmllr_tools.serving.prompting import languages
from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.serving.takes import Takes, voices_begun
from fmllr_tools.serving.trash import Trash
from fmllr_tools.serving.wishes import Wish, Wishes
from fmllr_tools.serving.worker import Lane, Worker

PageName = Annotated[str, Query(max_length=64)]


class Character(BaseModel):
    """The body of POST /studio/voice."""

    voice: str
    controls: dict[str, str | float]
    name: str


def studio_routes(library: Library, worker: Worker, runner: MakeVoiceRunner) -> APIRouter:
    """Return the routes under /studio, which play voices, keep takes and make new voices."""
    routes, trash = APIRouter(prefix="/studio"), Trash(library.folder)
    trash.remove_old()

    @routes.get("/state")
    async def state(request: Request) -> Any:
        def described(_: bytes) -> Any:
            return {
                "voices": list(library.descriptions()),
                "begun": voices_begun(library.folder),
                "languages": languages(),
                "transcribes": recognition.readiness(),
                "score_suffixes": SCORE_SUFFIXES,
                "most_characters": limits.STUDIO_CHARACTERS,
                "most_bytes": limits.SERVED_UPLOAD_BYTES,
            }

        return await _in_turn(worker, request, described)

    @routes.post("/undo")
    async def undo(request: Request, entry: str) -> Any:
        return await _in_turn(worker, request, lambda _: {"undo": trash.restore(entry)})

    routes.include_router(_playing_routes(library, worker))
    routes.include_router(_voice_routes(library, worker, runner))
    routes.include_router(_making_routes(library, worker, runner))
    return routes


async def _in_turn(
    worker: Worker, request: Request, task: Callable[[bytes], Any], lane: Lane = "files"
) -> Any:
    """Queue a task on the request's body.

    A large body is read only once it has a place of its own, which bounds uploads' memory.
    """
    with worker.place_in_queue("uploads") if may_be_large(request) else nullcontext():
        body = await read_body(request)
        with worker.place_in_queue():
            return await worker.run(lambda: task(body), lane)


def _download(content: bytes, name: str, media_type: str) -> Response:
    disposition = f"attachment; filename*=UTF-8''{quote(name, safe='')}"
    return Response(content, headers={"Content-Disposition": disposition}, media_type=media_type)


def _playing_routes(library: Library, worker: Worker) -> APIRouter:
    routes, wishes = APIRouter(), Wishes()

    async def granted(
        request: Request, wish: Wish, make: Callable[[Library, PlayRequest], Any]
    ) -> Any:
        def task(body: bytes) -> Any:
            with wish.followed():
                return make(library, PlayRequest.model_validate_json(body))

        return await _in_turn(worker, request, task, "playing")

    @routes.post("/score")
    async def score(request: Request) -> Any:
        def choices(body: bytes) -> Any:
            return playing.score_choices(library, ScoreRequest.model_validate_json(body))

        return await _in_turn(worker, request, choices, "playing")

    @routes.post("/play")
    async def play(request: Request, page: PageName = "", wish: int = 0) -> Any:
        return await granted(request, wishes.new(page, wish), playing.play_answer)

    @routes.post("/practice")
    async def practice(request: Request, page: PageName = "", wish: int = 0) -> Response:
        archive = await granted(request, wishes.new(page, wish), playing.practice_archive)
        return _download(archive, "practice.zip", "application/zip")

    @routes.get("/play")
    async def progress(page: PageName) -> Any:
        return {"task": (latest := wishes.latest(page)).task, "share": latest.share}

    @routes.delete("/play")
    async def cancel(page: PageName, wish: int) -> None:
        wishes.new(page, wish)

    return routes


def _voice_routes(library: Library, worker: Worker, runner: MakeVoiceRunner) -> APIRouter:
    routes = APIRouter()

    @routes.get("/voice")
    async def download(request: Request, name: str, recordings: bool = True) -> Response:
        content = await _in_turn(
            worker, request, lambda _: keeping.voice_file(library, name, recordings)
        )
        return _download(content, f"{file_name(name)}.model", "application/octet-stream")

    @routes.post("/voice")
    async def save(request: Request) -> None:
        def saved(body: bytes) -> None:
            asked = Character.model_validate_json(body)
            keeping.save_character(library, asked.voice, asked.controls, asked.name)

        await _in_turn(worker, request, saved)

    @routes.patch("/voice")
    async def rename(request: Request, name: str, to: str) -> None:
        runner.refuse_if_making(name, to)
        await _in_turn(worker, request, lambda _: keeping.rename_voice(library, name, to))

    @routes.delete("/voice")
    async def remove(request: Request, name: str) -> Any:
        return {
            "undo": await _in_turn(worker, request, lambda _: keeping.remove_voice(library, name))
        }

    return routes


def _making_routes(library: Library, worker: Worker, runner: MakeVoiceRunner) -> APIRouter:
    routes = APIRouter()

    def takes_of(language: str, name: str) -> Takes:
        takes = Takes(library.folder, language, name)
        if not takes.folder.is_dir():  # a bundled voice may have come later than these takes
            library.new_path(name)
        return takes

    of_voice = Depends(takes_of)

    @routes.get("/takes")
    async def listed(request: Request, takes: Annotated[Takes, of_voice]) -> Any:
        def described(_: bytes) -> Any:
            voice = keeping.name_for(library, takes)
            return {"folder": str(takes.folder), "takes": takes.listed(), "voice": voice}

        return await _in_turn(worker, request, described)

    @routes.post("/prompts")
    async def add_prompts(request: Request, takes: Annotated[Takes, of_voice]) -> None:
        def added(body: bytes) -> None:
            takes.add_prompts(decode_text(body, "the text")[: limits.PROMPT_CHARACTERS])

        await _in_turn(worker, request, added, "checking")

    @routes.get("/take")
    def heard(takes: Annotated[Takes, of_voice], take: str) -> FileResponse:
        if not (path := takes.file(take, ".wav")).is_file():
            raise Refusal(404, "there is no such take. Record it.")
        return FileResponse(path, media_type="audio/wav")

    @routes.put("/take")
    async def save(
        request: Request,
        takes: Annotated[Takes, of_voice],
        take: str,
        kind: Literal["sound", "text"] = "sound",
        keep_both: bool = False,
    ) -> Any:
        def saved(body: bytes) -> Any:
            if kind == "text":
                return takes.save_text(take, body)
            return takes.save_sound(take, body, keep_both)._asdict()

        return await _in_turn(worker, request, saved)

    @routes.delete("/take")
    async def remove(request: Request, takes: Annotated[Takes, of_voice], take: str) -> Any:
        return {"undo": await _in_turn(worker, request, lambda _: takes.remove(take))}

    @routes.post("/verdicts")
    async def verdicts(request: Request, takes: Annotated[Takes, of_voice]) -> Any:
        return await _in_turn(worker, request, lambda _: take_checks.verdicts(takes), "checking")

    @routes.post("/check")
    async def check(request: Request, takes: Annotated[Takes, of_voice]) -> Any:
        return {take: each["faults"] for take, each in (await verdicts(request, takes)).items()}

    @routes.post("/transcript")
    async def transcript(request: Request, takes: Annotated[Takes, of_voice], take: str) -> Any:
        text = await _in_turn(
            worker, request, lambda _: take_checks.transcribed(takes, take), "checking"
        )
        return {"text": text}

    @routes.post("/making")
    async def make(request: Request, takes: Annotated[Takes, of_voice]) -> Any:
        def started(_: bytes) -> Any:
            runner.start(takes, library.new_path(keeping.name_for(library, takes)))
            return runner.status

        return await _in_turn(worker, request, started)

    @routes.get("/making")
    async def making() -> Any:
        return runner.status

    return routes
