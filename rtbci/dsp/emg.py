"""The onsets of muscle activity, as `move` events."""

import numpy as np

from rtbci.core.events import MOVE, Event
from rtbci.core.stream import Chunk, Floats, Signal
from rtbci.dsp.compiled import kernel
from rtbci.dsp.filters import IirFilter, butterworth, notch

_LOWEST_HERTZ = 20.0
_RISE = 12.0  # times the power at rest
# In seconds.
_SMOOTHING, _MEMORY, _SETTLING, _QUIET = 0.03, 3.0, 1.0, 1.0


class OnsetFinder:
    """An onset is where the smoothed power first far exceeds that at rest, after a quiet second."""

    def __init__(self, column: int, rate: float) -> None:
        self._column, self._rate = column, float(rate)
        notches = [notch(rate, mains) for mains in (50, 60) if mains < 0.45 * rate]
        self._sections = np.vstack(
            [butterworth(rate, min(_LOWEST_HERTZ, rate / 4), None), *notches]
        )
        self._restart()

    def find(self, chunk: Chunk) -> list[Event]:
        if chunk.after_gap:
            self._restart()
        signal = np.nan_to_num(self._filter(chunk.data[:, [self._column]])[:, 0])
        rows = np.flatnonzero(_onsets(signal, self._rate, self._state)).tolist()
        return [Event((chunk.start + row) / self._rate, MOVE) for row in rows]

    def _restart(self) -> None:
        self._filter = IirFilter(self._sections, 1)
        self._state = np.zeros(4)


@kernel
def _onsets(signal: Signal, rate: float, state: Floats) -> np.ndarray:
    is_onset = np.zeros(len(signal), np.bool_)
    power, rest, seen, quiet = state
    for n in range(len(signal)):
        power += (signal[n] ** 2 - power) / max(_SMOOTHING * rate, 1.0)
        seen += 1
        is_loud = seen > _SETTLING * rate and power > _RISE * rest
        # A burst counts as little, so that only a lasting rise becomes the new rest.
        heard = power if seen <= _SETTLING * rate else min(power, 2 * rest + 1e-6)
        rest += (heard - rest) / min(seen, _MEMORY * rate)
        is_onset[n] = is_loud and quiet >= _QUIET * rate
        quiet = 0.0 if is_loud else quiet + 1
    state[0], state[1], state[2], state[3] = power, rest, seen, quiet
    return is_onset
