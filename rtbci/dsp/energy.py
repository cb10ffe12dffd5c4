"""The energy normalisation transform (ENT)."""

from collections.abc import Sequence

import numpy as np

from rtbci.core.stream import Signal
from rtbci.dsp.compiled import kernel
from rtbci.dsp.history import History

ENERGY_FLOOR = 1e-6  # in squared microvolts; a flat channel gives 0, not its rounding noise


class EnergyNormaliser:
    """y(n) = x(n) / sqrt(sum of x squared over W samples centred on n), with an odd W a channel.

    Centring makes it late: all channels come out `delay` samples behind, half the longest window.
    """

    def __init__(self, windows: Sequence[int]) -> None:
        if any(window < 1 or window % 2 == 0 for window in windows):
            raise ValueError(f"windows must be positive odd numbers; got {list(windows)}")
        self._halves = np.array(windows, dtype=np.int64) // 2
        self.delay = int(self._halves.max())
        self._history = History(2 * self.delay)

    def __call__(self, data: Signal) -> Signal:
        return _normalise(self._history.extend(data), self._halves, self.delay)


@kernel
def _normalise(data: Signal, halves: np.ndarray, delay: int) -> Signal:
    # Summing each window afresh leaves no rounding that could depend on the chunking.
    output = np.empty((len(data) - 2 * delay, len(halves)))
    for n in range(len(output)):
        centre = n + delay
        for c in range(len(halves)):
            energy = ENERGY_FLOOR
            for m in range(centre - halves[c], centre + halves[c] + 1):
                energy += data[m, c] * data[m, c]
            output[n, c] = data[centre, c] / np.sqrt(energy)
    return output
