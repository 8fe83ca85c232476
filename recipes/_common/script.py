"""What every script of the recipes starts with."""

import logging
import sys
from collections.abc import Callable

from fmllr_tools.errors import FmllrError


def run(main: Callable[[], None]) -> None:
    """Log to stderr, and end bad input with one line, as `fmllr` does."""
    logging.basicConfig(format="%(message)s")
    logging.getLogger("fmllr_tools").setLevel(logging.INFO)
    try:
        main()
    except FmllrError as error:
        sys.exit(f"Error: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
