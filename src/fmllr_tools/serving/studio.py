"""The routes behind the page."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Request
from starlette.responses import FileResponse

from fmllr_tools import limits
from fmllr_tools.formats.scores import SCORE_SUFFIXES
from fmllr_tools.serving.guard import may_be_large, read_body
from fmllr_tools.serving.library import Library
from fmllr_tools.serving.making import MakeVoiceRunner
from fmllr_tools.serving.playing import PlayRequest, ScoreRequest, play_answer, score_choices
from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.serving.takes import Takes, voices_begun
from fmllr_tools.serving.worker import Worker


def studio_routes(library: Library, worker: Worker, runner: MakeVoiceRunner) -> APIRouter:
    """Return the routes under /studio, which play voices, keep takes and make new voices."""
    routes = APIRouter(prefix="/studio")

    def takes_of(language: str, name: str) -> Takes:
        takes = Takes(library.folder, language, name)
        library.new_path(name)
        return takes

    of_voice = Depends(takes_of)

    async def in_turn(request: Request, task: Callable[[bytes], Any]) -> Any:
        """Queue a task on the request's body.

        A large body is read only once it has a place of its own, which bounds uploads' memory.
        """
        with worker.place_in_queue("uploads") if may_be_large(request) else nullcontext():
            body = await read_body(request)
            with worker.place_in_queue():
                return await worker.run(lambda: task(body))

    @routes.get("/state")
    async def state(request: Request) -> Any:
        return {
            "voices": await in_turn(request, lambda _: list(library.descriptions())),
            "begun": voices_begun(library.folder),
            "score_suffixes": SCORE_SUFFIXES,
            "most_characters": limits.SERVED_CHARACTERS,
            "most_bytes": limits.SERVED_UPLOAD_BYTES,
        }

    @routes.post("/score")
    async def score(request: Request) -> Any:
        return await in_turn(
            request, lambda b: score_choices(library, ScoreRequest.model_validate_json(b))
        )

    @routes.post("/play")
    async def play(request: Request) -> Any:
        return await in_turn(
            request, lambda b: play_answer(library, PlayRequest.model_validate_json(b))
        )

    @routes.get("/takes")
    def listed(takes: Annotated[Takes, of_voice]) -> Any:
        return {"folder": str(takes.folder), "takes": takes.listed()}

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
    ) -> None:
        saving = takes.save_sound if kind == "sound" else takes.save_text
        await in_turn(request, lambda body: saving(take, body))

    @routes.delete("/take")
    async def remove(request: Request, takes: Annotated[Takes, of_voice], take: str) -> None:
        await in_turn(request, lambda _: takes.remove(take))

    @routes.post("/check")
    async def check(request: Request, takes: Annotated[Takes, of_voice]) -> Any:
        return await in_turn(request, lambda _: takes.findings())

    @routes.post("/making")
    async def make(takes: Annotated[Takes, of_voice]) -> Any:
        runner.start(takes, library.new_path(takes.name))
        return runner.status

    @routes.get("/making")
    async def making() -> Any:
        return runner.status

    return routes
