"""The form in which kernels take their signals."""

import numpy as np

from rtbci.core.stream import Signal

LANES = 8


def in_whole_lanes(count: int) -> int:
    """A loop over channels runs in the vector unit only in whole groups of them."""
    return -(-count // LANES) * LANES


def plain(data: Signal) -> Signal:
    """A copy if need be, since any other kind of array would have a kernel compiled anew."""
    return data if data.dtype == float and data.flags.carray else np.array(data, float, order="C")
