"""The memory of a stage that looks back a fixed number of samples."""

import numpy as np

from rtbci.core.stream import Signal


class History:
    """Before the stream began, the signal is taken to have stood at its first value."""

    def __init__(self, length: int) -> None:
        self.length = length
        self._rows: Signal | None = None

    def extend(self, data: Signal) -> Signal:
        """The `length` rows that came before `data`, followed by `data`."""
        if self._rows is None:
            if not len(data):
                return np.zeros((self.length, data.shape[1]))
            self._rows = np.repeat(data[:1], self.length, axis=0)
        joined = np.concatenate((self._rows, data), dtype=np.float64)
        self._rows = joined[len(data) :]
        return joined
