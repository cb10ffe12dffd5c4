"""Stages that combine channels. They have no memory."""

from collections.abc import Sequence

import numpy as np

from rtbci.core.stream import Signal

Pair = tuple[str, str]


class Bipolar:
    """One column for each pair: its first electrode minus its second."""

    def __init__(self, names: Sequence[str], pairs: Sequence[Pair]) -> None:
        self._plus = np.array([names.index(plus) for plus, _ in pairs])
        self._minus = np.array([names.index(minus) for _, minus in pairs])

    def __call__(self, data: Signal) -> Signal:
        return data[:, self._plus] - data[:, self._minus]
