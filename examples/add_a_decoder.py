"""A blink switch of your own, sent out on LSL: python add_a_decoder.py SOURCE"""

import math
import sys

import rtbci


class Blinks:
    """It fires as Fp1 rises 100 uV above its slow mean. Any chunking gives the same decisions."""

    def __init__(self, info: rtbci.StreamInfo) -> None:
        (self._column,), self._rate = info.indices(["Fp1"]), info.rate
        self._mean, self._last = math.nan, -math.inf

    def process(self, chunk: rtbci.Chunk) -> list[rtbci.Decision]:
        if chunk.after_gap:
            self._mean = math.nan
        decisions = []
        for row, value in enumerate(chunk.data[:, self._column]):
            time = (chunk.start + row) / self._rate
            if value - self._mean > 100 and time > self._last + 0.5:
                decisions.append(rtbci.Activation(time))
                self._last = time
            self._mean = (
                value if math.isnan(self._mean) else self._mean + (value - self._mean) / self._rate
            )
        return decisions


for blink in rtbci.run(sys.argv[1], Blinks, speed=math.inf, duration=60, outputs=["lsl:blinks"]):
    print(f"blink at {blink.time:.2f} s")
