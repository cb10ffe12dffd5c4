"""What commands print: results on standard output, everything else on standard error."""

import json
import logging
import os
import re
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any, TextIO, cast

# Control codes, the marks that reorder or break a line, and bytes of a path that were no text.
_CODES = re.compile(r"[\0-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


def one_line(text: str) -> str:
    """With its control codes spelt out, so that a name cannot drive the terminal."""
    return _CODES.sub(lambda code: ascii(code[0])[1:-1], text)


def visible(text: str) -> str:
    """The same for a text that may have several lines."""
    return "\n".join(map(one_line, text.split("\n")))


def say(message: str) -> None:
    try:
        print(visible(message), file=sys.stderr, flush=True)
    except OSError:  # The terminal has gone, which must not keep a run from ending in order.
        with suppress(OSError), Path(os.devnull).open("wb") as nowhere:
            os.dup2(nowhere.fileno(), sys.stderr.fileno())


def show(result: str) -> None:
    print(visible(result), flush=True)


def ring() -> None:
    if sys.stderr is not None and sys.stderr.isatty():
        print("\a", end="", file=sys.stderr, flush=True)


def show_json(result: Mapping[str, Any]) -> None:
    show(json.dumps(result, allow_nan=False))


class _Guarded:
    """A stream for what bypasses `say` and `show`, such as usage errors and Python's warnings."""

    def __init__(self, stream: TextIO) -> None:
        self.unguarded = stream

    def write(self, text: str) -> int:
        self.unguarded.write(visible(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.unguarded, name)


def unguarded(stream: TextIO) -> TextIO:
    """For colours and progress bars. Their text must have been made `visible`."""
    return unguarded(stream.unguarded) if isinstance(stream, _Guarded) else stream


def _guarded(stream: TextIO | None) -> TextIO | None:
    return stream and cast(TextIO, _Guarded(stream))  # pythonw has no streams


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = {logging.WARNING: "Warning: ", logging.ERROR: "Error: "}.get(record.levelno, "")
        say(prefix + self.format(record))


@contextmanager
def warnings_shown() -> Iterator[None]:
    """Print what the library logs as news or as a warning, and no control codes."""
    handler, logger = _Messages(), logging.getLogger("rtbci")
    logger.setLevel(logging.INFO)
    logger.addHandler(handler)
    try:
        with redirect_stdout(_guarded(sys.stdout)), redirect_stderr(_guarded(sys.stderr)):
            yield
    finally:
        logger.removeHandler(handler)
        logger.setLevel(logging.NOTSET)
