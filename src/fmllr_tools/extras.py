"""The optional packages, and the line that installs each."""

import functools
import importlib.util
import logging

log = logging.getLogger(__name__)

# For each extra, a module whose presence shows that the extra is installed.
MODULES = {
    "dask": "distributed",
    "espeak": "espeakng_loader",
    "ja": "haqumei",
    "serve": "wyoming",
    "transcribe": "transformers",
}


def has_extra(name: str) -> bool:
    """Whether an extra is installed. It is not imported, since that may take seconds."""
    return importlib.util.find_spec(MODULES[name]) is not None


def installing(name: str) -> str:
    """Return a sentence that tells the user how to install an extra."""
    return f"In the project's folder, run: pip install -e '.[{name}]'"


@functools.cache
def advise(name: str, reason: str) -> None:
    """Log why an extra would help and how to install it, at most once a run for each reason."""
    log.info("%s %s", reason, installing(name))
