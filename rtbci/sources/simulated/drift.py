"""What changes slowly over a run: the size of each rhythm, and each electrode's offset."""

import numpy as np

from rtbci.core.stream import Floats, Signal
from rtbci.sources.simulated.background import RHYTHMS
from rtbci.sources.simulated.physiology import Physiology, rng_for

_RHYTHM_PERIODS = (11.0, 29.0, 170.0)  # seconds
_RHYTHM_SWING = 0.13  # of the logarithm of the amplitude, for each period
_OFFSET_PERIOD, _OFFSET_SWING = 600.0, 30.0  # seconds, and microvolts
_TIRED_ALPHA = 0.5  # by how much alpha grows with a tiredness of 1


class Drift:
    def __init__(self, body: Physiology, sitting: int, electrodes: int) -> None:
        rng, shape = rng_for("drift", body.person, sitting), (len(_RHYTHM_PERIODS), len(RHYTHMS))
        self._body = body
        self._speeds = 2 * np.pi / np.array(_RHYTHM_PERIODS)[:, None] * rng.uniform(0.7, 1.3, shape)
        self._phases = rng.uniform(0, 2 * np.pi, shape)
        self._swings = body.traits.drift * rng.normal(0.0, _OFFSET_SWING, electrodes)
        self._is_alpha = np.array(["alpha" in name for name in RHYTHMS])

    def gains(self, times: Floats) -> Signal:
        """(times, rhythms): what each rhythm's amplitude is multiplied by."""
        waves = np.sin(times[:, None, None] * self._speeds + self._phases).sum(axis=1)
        tired = 1 + _TIRED_ALPHA * np.outer(self._body.tiredness(times), self._is_alpha)
        return (
            self._body.rhythm_gain * tired * np.exp(self._body.traits.drift * _RHYTHM_SWING * waves)
        )

    def offsets(self, times: Floats) -> Signal:
        return np.outer(np.sin(2 * np.pi / _OFFSET_PERIOD * times), self._swings)
