"""The operator's commands, typed in the terminal that a run was started from."""

import os
import select
import sys
import time

from rtbci.cli import console
from rtbci.core.events import ACCEPT, ANSWER, ARM, DISARM, LESS, MORE, PAUSE, RESUME, is_command

_WORDS = {word: word for word in (DISARM, ARM, PAUSE, RESUME, ACCEPT)} | {
    "answer": ANSWER,
    "more": MORE,
    "less": LESS,
}
_LOOK_EVERY = 0.1  # seconds


class Terminal:
    """A word and Enter. Only a real terminal is read, and a script's own input is left alone."""

    def __init__(self) -> None:
        self._is_open = sys.stdin is not None and sys.stdin.isatty()
        self._typed = ""
        self._next_look = 0.0

    def requests(self) -> list[str]:
        if not self._is_open or time.monotonic() < self._next_look:
            return []
        self._next_look = time.monotonic() + _LOOK_EVERY
        try:
            *lines, self._typed = (self._typed + typed_text()).split("\n")
        except OSError:
            self._is_open, lines = False, []
        commands = [_WORDS.get(word, word) for line in lines if (word := line.strip().lower())]
        if not all(map(is_command, commands)):
            console.say(f"The commands are {', '.join(_WORDS)}.")
        return list(filter(is_command, commands))

    def close(self) -> None:
        self._is_open = False


def typed_text() -> str:
    if sys.platform == "win32":
        import msvcrt

        keys = ""
        while msvcrt.kbhit():
            keys += msvcrt.getwche()
        return keys.replace("\r", "\n")
    handle = sys.stdin.fileno()
    # A background job that read its terminal would be suspended.
    if os.tcgetpgrp(handle) != os.getpgrp() or not select.select([handle], [], [], 0)[0]:
        return ""
    return os.read(handle, 4096).decode(errors="replace")
