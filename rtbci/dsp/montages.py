"""Stages that combine channels. They have no memory."""

from collections.abc import Sequence

import numpy as np

from rtbci.core.stream import Signal
from rtbci.dsp.compiled import kernel

Pair = tuple[str, str]


class Bipolar:
    """One column for each pair: its first electrode minus its second."""

    def __init__(self, names: Sequence[str], pairs: Sequence[Pair]) -> None:
        self._plus = np.array([names.index(plus) for plus, _ in pairs])
        self._minus = np.array([names.index(minus) for _, minus in pairs])

    def __call__(self, data: Signal) -> Signal:
        return data[:, self._plus] - data[:, self._minus]


@kernel
def picked(data: Signal, columns: np.ndarray, reference: np.ndarray) -> tuple[Signal, Signal]:
    """Some columns as they are, and less the mean of the `reference` columns, if there are any.

    A reference sample that is not finite is left out of the mean, so that one dead electrode
    does not spoil the rest.
    """
    raw, referenced = np.empty((len(data), len(columns))), np.empty((len(data), len(columns)))
    for n in range(len(data)):
        total, count = 0.0, 0
        for k in range(len(reference)):
            value = data[n, np.uint64(reference[k])]
            if abs(value) < np.inf:
                total += value
                count += 1
        mean = total / count if len(reference) else 0.0
        for k in range(len(columns)):
            raw[n, k] = data[n, np.uint64(columns[k])]
            referenced[n, k] = raw[n, k] - mean
    return raw, referenced
