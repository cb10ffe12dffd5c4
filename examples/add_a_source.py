"""Record an amplifier that rtbci does not know: python add_a_source.py OUT.xdf"""

import sys
import time

import numpy as np

import rtbci


class SignalGenerator(rtbci.Source):
    """Two channels of 10 Hz. A real source would ask its driver for samples in `read`."""

    def __init__(self) -> None:
        channels = rtbci.Channel("C3"), rtbci.Channel("C4")
        self.info = rtbci.StreamInfo("signal generator", 250.0, channels)
        self._position = 0

    def read(self, timeout: float = 0.1) -> rtbci.Chunk:
        time.sleep(min(timeout, 0.04))
        start, self._position = self._position, self._position + 10
        wave = np.sin(2 * np.pi * 10 * np.arange(start, self._position) / self.info.rate)
        return rtbci.Chunk(np.outer(wave, [20.0, 40.0]), start)  # microvolts


list(rtbci.run(SignalGenerator(), duration=2, out=sys.argv[1]))
print(f"recorded {rtbci.read_recording(sys.argv[1]).sample_count} samples")
