"""A photodiode on the corner patch of a screen whose delay and jitter are known."""

import numpy as np

from rtbci.core.channels import Channel
from rtbci.core.events import AGAIN, CUE, FLASH, PATCH, SELECT, Event
from rtbci.core.stream import Floats, Signal
from rtbci.sources.simulated.physiology import rng_for

CHANNEL = Channel("Photodiode", "misc")

_LIT, _RISE = 0.06, 0.006  # seconds
_DARK, _BRIGHT, _NOISE = 200.0, 5000.0, 25.0


class Photodiode:
    """The light is half way up `delay` s after each stimulus's stamp, give or take `jitter` s."""

    def __init__(self, delay: float, jitter: float, person: int, sitting: int) -> None:
        self._delay, self._jitter = delay, jitter
        self._lags = rng_for("photodiode lags", person, sitting)
        self._noise = rng_for("photodiode noise", person, sitting)
        self._onsets: list[float] = []

    def notice(self, event: Event) -> None:
        if event.name.startswith((PATCH, FLASH, SELECT, AGAIN, CUE)):
            self._onsets.append(event.time + self._lags.normal(self._delay, self._jitter))

    def at(self, times: Floats) -> Signal:
        """For the next samples."""
        light = np.zeros(len(times))
        if len(times):
            self._onsets = [onset for onset in self._onsets if onset + _LIT + _RISE > times[0]]
            for onset in (each for each in self._onsets if each - _RISE < times[-1]):
                inside = np.minimum(times - onset, onset + _LIT - times)
                light = np.maximum(light, (inside / _RISE + 0.5).clip(0, 1))
        return _DARK + _BRIGHT * light + self._noise.normal(0, _NOISE, len(times))
