"""The LF-ASD's constants, and its feature generator."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from rtbci.core.stream import Floats, Signal
from rtbci.decoders.front_end import Band, CausalBand
from rtbci.dsp.compiled import kernel

RATE = 128
# Offset, steady drift and mains would each swamp the energy that the ENT divides by. A first-order
# high-pass would turn drift into an offset, so this one is of the second order.
BAND = CausalBand(low=0.2, high=30.0, rate=RATE)
BANDS = {"causal": BAND, "centred": Band(low=0.2, high=30.0, rate=RATE, reach=4)}
LOW_PASS_TAPS = signal.firwin(17, 4.0, fs=RATE)
STEP = 8  # samples between feature vectors
SPREAD = 8  # a feature is the greatest g within this many samples either side
SETTLING = 2 * RATE  # samples after a gap before the first vector that may be trusted


class Delays(NamedTuple):
    """E_i(n) = e(n + a_i) - e(n + a_i + b_i), and E_j likewise. In samples at 128 Hz."""

    a_i: int
    b_i: int
    a_j: int
    b_j: int

    @property
    def offsets(self) -> tuple[int, int, int, int]:
        return self.a_i, self.a_i + self.b_i, self.a_j, self.a_j + self.b_j

    @property
    def ahead(self) -> int:
        return max(0, *self.offsets) + SPREAD

    @property
    def behind(self) -> int:
        return max(0, *(-offset for offset in self.offsets)) + SPREAD


@kernel
def generate(e: Signal, offsets: tuple[int, int, int, int], first: int, output: Floats) -> None:
    """Fill `output` with the features of one channel at samples first, first + STEP, ...

    g = E_i E_j where both are positive, else 0. `e` must reach far enough on both sides.
    """
    count = (len(output) - 1) * STEP + 2 * SPREAD + 1
    begin = first - SPREAD
    i_from, i_to = e[begin + offsets[0] :], e[begin + offsets[1] :]
    j_from, j_to = e[begin + offsets[2] :], e[begin + offsets[3] :]
    g = np.empty(count)
    for n in range(count):
        g[n] = max(i_from[n] - i_to[n], 0.0) * max(j_from[n] - j_to[n], 0.0)
    for k in range(len(output)):
        around = g[k * STEP :]
        greatest = 0.0
        for n in range(2 * SPREAD + 1):
            greatest = max(greatest, around[n])
        output[k] = greatest
