"""Before pip runs, name the one line that installs what building pysptk and editdistance needs."""

import importlib.util
import os
import shutil
import sys
import sysconfig
from pathlib import Path

FIRST_WITHOUT_WHEELS = (3, 13)  # of editdistance, which Epitran needs
# For each package manager: its line, and its package of each thing. Debian's are named by version.
MANAGERS = {
    "apt-get": ("sudo apt-get install", "gcc", "g++", "python{}-dev", "python{}-venv"),
    "dnf": ("sudo dnf install", "gcc", "gcc-c++", "python{}-devel", "python{}"),
    "pacman": ("sudo pacman -S", "gcc", "gcc", "python", "python"),
    "apk": ("sudo apk add", "build-base", "build-base", "python3-dev", "python3"),
}
THINGS = ("a C compiler", "a C++ compiler", "Python's headers", "Python's venv module")


def has_compiler(variable: str, *usual: str) -> bool:
    given = os.environ.get(variable, "").split()[:1]
    return any(map(shutil.which, given or usual))


def missing() -> list[str]:
    present = (
        has_compiler("CC", "cc", "gcc", "clang"),
        sys.version_info < FIRST_WITHOUT_WHEELS or has_compiler("CXX", "c++", "g++", "clang++"),
        Path(sysconfig.get_path("include"), "Python.h").exists(),
        importlib.util.find_spec("ensurepip"),
    )
    return [thing for thing, is_there in zip(THINGS, present, strict=True) if not is_there]


def remedy(things: list[str]) -> str:
    if sys.platform == "darwin":
        return "xcode-select --install"
    line, *packages = MANAGERS[next(filter(shutil.which, MANAGERS), "apt-get")]
    names = dict.fromkeys(packages[THINGS.index(thing)] for thing in things)
    return " ".join([line, *names]).replace("{}", sysconfig.get_python_version())


if __name__ == "__main__" and sys.platform != "win32" and (absent := missing()):
    sys.exit(f"Installing needs {' and '.join(absent)}. Run: {remedy(absent)}")
