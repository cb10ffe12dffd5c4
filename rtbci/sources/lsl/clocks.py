"""Bringing stamps from another computer, or in Unix time, to this computer's LSL clock."""

import socket
import time
from contextlib import suppress

import pylsl
from pylsl.util import LostError
from pylsl.util import TimeoutError as LslTimeoutError

_DAY = 86400.0


class SenderClock:
    """The clock of the computer that a stream comes from."""

    def __init__(self, inlet: pylsl.StreamInlet, host: str) -> None:
        self._is_ours = host == socket.gethostname()
        self._inlet = inlet
        self._offset = 0.0
        self._measure(timeout=3.0)

    def offset(self, stamp: float) -> float:
        """What to add to stamps like this one. It does not block."""
        if is_unix_time(stamp):
            return float(pylsl.local_clock()) - time.time()
        self._measure(timeout=0.0)
        return self._offset

    def _measure(self, timeout: float) -> None:
        # Measuring our own clock against itself would only add noise.
        if not self._is_ours:
            with suppress(LostError, LslTimeoutError):
                self._offset = self._inlet.time_correction(timeout)


def is_unix_time(stamp: float) -> bool:
    return abs(stamp - time.time()) < _DAY < abs(stamp - pylsl.local_clock())
