"""Telling other programs that a recording or a user's folder must not be moved or deleted now.

The system drops a lock with the process that held it, so a crash leaves nothing to clear up.
Windows has no such locks, but itself refuses to move or delete what has a file open.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path


def hold(descriptor: int) -> None:
    """Until the file is closed. A disk that has no locks must not stop a run."""
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError):
            fcntl.flock(descriptor, fcntl.LOCK_SH)


@contextmanager
def using(path: Path) -> Iterator[None]:
    with ExitStack() as stack:
        with suppress(OSError):
            stack.callback(os.close, descriptor := os.open(path, os.O_RDONLY))
            hold(descriptor)
        yield


def is_in_use(path: Path) -> bool:
    if sys.platform != "win32":
        import fcntl

        with suppress(OSError), ExitStack() as stack:
            stack.callback(os.close, descriptor := os.open(path, os.O_RDONLY | os.O_NONBLOCK))
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                return True
    return False
