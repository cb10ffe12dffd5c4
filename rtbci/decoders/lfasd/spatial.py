"""The first stages of a learned LF-ASD: spatial filters, and an ENT that only looks back."""

from collections.abc import Callable, Sequence

import numpy as np

from rtbci.core.stream import Signal
from rtbci.decoders.base import Array, Parameters
from rtbci.decoders.soundness import require_weights
from rtbci.dsp.compiled import kernel
from rtbci.dsp.energy import ENERGY_FLOOR
from rtbci.dsp.history import History


class SpatialFilters(Parameters):
    """Weighted sums of electrodes, which take the place of the bipolar pairs."""

    electrodes: tuple[str, ...]
    weights: Array  # a row for each filter

    def check(self) -> None:
        rows = len(np.atleast_1d(self.weights))
        require_weights("the spatial filters", self.weights, rows, len(self.electrodes))

    def montage(self, rows: Sequence[int]) -> Callable[[Signal], Signal]:
        """A stage that gives one column for each of these filters."""
        weights = self.weights[list(rows)]
        return lambda data: _weighted_sums(data, weights)

    def described(self, row: int, most: int = 4) -> str:
        """A filter's largest weights, as shares of the very largest."""
        weights = self.weights[row] / abs(self.weights[row]).max()
        largest = np.argsort(-abs(weights))[:most]
        terms = " ".join(f"{weights[n]:+.2f} {self.electrodes[n]}" for n in largest)
        return terms + " ..." * (len(weights) > most)


class TrailingNormaliser:
    """y(n) = x(n) / the RMS of the W samples up to n, or of as many as there have been.

    A window that is much longer than a movement's potential leaves the potential its size.
    Centred, such a window would make the switch seconds late.
    """

    def __init__(self, windows: Sequence[int]) -> None:
        self._windows = np.array(windows, dtype=np.int64)
        self._history = History(max(windows) - 1)
        self._seen = 0

    def __call__(self, data: Signal) -> Signal:
        seen, self._seen = self._seen, self._seen + len(data)
        return _normalise(self._history.extend(data), self._windows, seen)


@kernel
def _weighted_sums(data: Signal, weights: Signal) -> Signal:
    # The rounding of a matrix product would depend on the chunking.
    output = np.zeros((len(data), len(weights)))
    for n in range(len(data)):
        for row in range(len(weights)):
            for c in range(data.shape[1]):
                output[n, row] += weights[row, c] * data[n, c]
    return output


@kernel
def _normalise(data: Signal, windows: np.ndarray, seen: int) -> Signal:
    # Summing each window afresh leaves no rounding that could depend on the chunking.
    past = windows.max() - 1
    output = np.empty((len(data) - past, len(windows)))
    for c in range(len(windows)):
        squares = data[:, c] ** 2
        for n in range(len(output)):
            count, energy = min(windows[c], seen + n + 1), ENERGY_FLOOR
            for square in squares[past + n + 1 - count : past + n + 1]:
                energy += square
            output[n, c] = data[past + n, c] / np.sqrt(energy / count)
    return output
