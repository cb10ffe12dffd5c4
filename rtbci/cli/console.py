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


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = {logging.WARNING: "Warning: ", logging.ERROR: "Error: "}.get(record.levelno, "")
        say(prefix + self.format(record))


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Print what the library logs as news or as a warning."""
    handler, logger = _Messages(), logging.getLogger("rtbci")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
