"""`fmllr make-voice` in a process of its own, so that the server goes on answering."""

import json
import os
import shlex
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any
from urllib.parse import unquote

from fmllr_tools.preparation.voice_making import STEPS
from fmllr_tools.serving.advice import for_page
from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.serving.takes import Takes
from fmllr_tools.serving.trash import Trash

_ERROR = "Error: "


class MakeVoiceRunner:
    """Runs make-voice in a child process and tracks its progress. Only one runs at a time.

    `status` is what GET /studio/making answers. It is replaced and never changed in place, so a
    request can read it while the child's output is being followed.
    """

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self._updating = threading.Lock()
        self.status: dict[str, Any] = {"state": "idle"}

    def start(self, takes: Takes, output: Path) -> None:
        """Begin to make a voice from the takes, unless another is being made."""
        self.refuse_if_making(self.status.get("name", ""))
        undo = Trash(takes.studio).keep([output])
        words = ["make-voice", str(takes.folder), "--language", takes.language, "-o", str(output)]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fmllr_tools", *words, "--events"],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"},
        )
        self.status = {
            "state": "running",
            "name": unquote(output.stem),
            "undo": undo,
            "fault": None,
            "command": shlex.join(["fmllr", *words]),
            "lines": [],
            "step": 0,
            "steps": STEPS,
            "title": "",
            "task": "",
            "done": 0,
            "total": 0,
            "left_out": [],
        }
        threading.Thread(target=self._follow, args=(self._process, takes), daemon=True).start()

    def refuse_if_making(self, *names: str) -> None:
        """Refuse to go on while a voice of one of these names is being made."""
        if self.status["state"] == "running" and self.status["name"] in names:
            raise Refusal(409, f"'{self.status['name']}' is being made. Wait for it.")

    def stop(self) -> None:
        """End the child process, if there is one. A later run resumes its work."""
        if self._process:
            self._process.terminate()

    def _follow(self, process: subprocess.Popen[str], takes: Takes) -> None:
        """Read the child's events from its standard output until it ends."""
        log_reader = threading.Thread(target=self._follow_log, args=(process,), daemon=True)
        log_reader.start()
        summary = []
        with process:
            for line in process.stdout or ():
                try:
                    event = json.loads(line)
                    kind = event.pop("event")
                except (ValueError, LookupError, TypeError, AttributeError):
                    self._update([line.rstrip()])  # a library printed it, or it was cut off
                    continue
                if kind == "done":
                    summary = event.pop("summary")
                    event["left_out"] = [
                        {key: _for_page(text, takes) for key, text in item.items()}
                        for item in event["left_out"]
                    ]
                self._update([], **event)
            log_reader.join()
        if not process.returncode:
            return self._update(summary, state="done")
        lines = self.status["lines"]
        first = max((k for k, line in enumerate(lines) if line.startswith(_ERROR)), default=None)
        fault = "It was stopped. Make it again." if first is None else " ".join(lines[first:])
        return self._update([], state="failed", fault=_for_page(fault.removeprefix(_ERROR), takes))

    def _follow_log(self, process: subprocess.Popen[str]) -> None:
        for line in process.stderr or ():
            self._update([line.rstrip()])

    def _update(self, new_lines: list[str], **fields: Any) -> None:
        with self._updating:
            self.status = self.status | fields | {"lines": [*self.status["lines"], *new_lines]}


def _for_page(message: str, takes: Takes) -> str:
    """Reword a message of the command, and name the takes without their folder."""
    for folder in (takes.folder.resolve(), takes.folder):
        message = message.replace(f"{folder}{os.sep}", "").replace(str(folder), takes.name)
    return for_page(message)
