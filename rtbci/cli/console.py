"""What commands print: results on standard output, everything else on standard error."""

import json
import logging
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any


def say(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


def show(result: str) -> None:
    print(result, flush=True)


def show_json(result: Mapping[str, Any]) -> None:
    show(json.dumps(result, allow_nan=False))


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Print what the library logs as a warning."""
    handler = logging.StreamHandler(sys.stderr)
    handler.setFormatter(logging.Formatter("Warning: %(message)s"))
    logger = logging.getLogger("rtbci")
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
