"""Letting samples out no faster than an amplifier would."""

import math
import time

_TICK = 0.01  # the shortest wait worth making, in seconds


class Pacer:
    """Says how far the timeline has come. Its clock starts with the first question."""

    def __init__(self, rate: float, speed: float) -> None:
        self._per_second = rate * speed
        self._began: float | None = None

    def due(self, position: int, most: int, timeout: float) -> int:
        """How many of `most` samples from `position` on are due, after at most `timeout` s."""
        if math.isinf(self._per_second):
            return most
        if self._began is None:
            self._began = time.monotonic()
        wanted = min(math.ceil(_TICK * self._per_second), most)
        wait = self._began + (position + wanted) / self._per_second - time.monotonic()
        if wait > 0:
            time.sleep(min(wait, timeout))
        reached = int((time.monotonic() - self._began) * self._per_second)
        return min(max(reached - position, 0), most)
