"""`fmllr make-voice` in a process of its own, so that the server goes on answering."""

import os
import re
import shlex
import subprocess
import sys
import threading
from pathlib import Path
from typing import Any

from fmllr_tools.serving.refusals import Refusal
from fmllr_tools.serving.takes import Takes

STEPS = 4
_STEP = re.compile(rf"Step (\d) of {STEPS}")


class Maker:
    """One at a time."""

    def __init__(self) -> None:
        self._process: subprocess.Popen[str] | None = None
        self.status: dict[str, Any] = {"state": "idle"}

    def start(self, takes: Takes, output: Path) -> None:
        if self.status["state"] == "running":
            raise Refusal(409, f"'{self.status['name']}' is being made. Wait for it.")
        words = ["make-voice", str(takes.folder), "--language", takes.language, "-o", str(output)]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", "fmllr_tools", *words],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            encoding="utf-8",
            errors="replace",
            env=os.environ | {"PYTHONIOENCODING": "utf-8", "PYTHONUNBUFFERED": "1"},
        )
        command = shlex.join(["fmllr", *words])
        self.status = {"state": "running", "name": takes.name, "command": command}
        self.status |= {"step": 0, "steps": STEPS, "lines": []}
        threading.Thread(target=self._follow, args=(self._process,), daemon=True).start()

    def stop(self) -> None:
        """A later run resumes it."""
        if self._process:
            self._process.terminate()

    def _follow(self, process: subprocess.Popen[str]) -> None:
        with process:
            for line in process.stdout or ():
                step = _STEP.match(line)
                self.status = self.status | {
                    "lines": [*self.status["lines"], line.rstrip()],
                    "step": int(step[1]) if step else self.status["step"],
                }
        self.status = self.status | {"state": "failed" if process.returncode else "done"}
