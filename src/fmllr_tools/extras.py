"""The optional packages, and the line that installs each."""

import functools
import importlib.util
import logging

log = logging.getLogger(__name__)

MODULES = {
    "dask": "distributed",
    "espeak": "espeakng_loader",
    "ja": "haqumei",
    "serve": "fastapi",
    "transcribe": "transformers",
}


def has_extra(name: str) -> bool:
    """Found without importing it, which may take seconds."""
    return importlib.util.find_spec(MODULES[name]) is not None


def installing(name: str) -> str:
    return f"In the project's folder, run: pip install -e '.[{name}]'"


@functools.cache
def advise(name: str, reason: str) -> None:
    """Once a run."""
    log.info("%s %s", reason, installing(name))
