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


class Rereference:
    """Subtracts the mean of the `reference` columns from the `targets` columns.

    A reference sample that is not finite is left out of the mean, so that one dead electrode
    does not spoil the rest.
    """

    def __init__(self, targets: Sequence[int], reference: Sequence[int]) -> None:
        self._targets = np.array(targets, dtype=np.int64)
        self._reference = np.array(reference, dtype=np.int64)

    def __call__(self, data: Signal) -> Signal:
        output = np.array(data, dtype=np.float64, order="C")
        _subtract_mean(output, self._targets, self._reference)
        return output


@kernel
def _subtract_mean(data: Signal, targets: np.ndarray, reference: np.ndarray) -> None:
    for row in data:
        total, count = 0.0, 0
        for c in reference:
            if np.isfinite(row[c]):
                total += row[c]
                count += 1
        mean = total / count
        for c in targets:
            row[c] -= mean
