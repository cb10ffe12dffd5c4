import numpy as np
import pytest
from support import stream_info

from rtbci.core.stream import Chunk
from rtbci.engine.loop import Engine
from rtbci.sources.base import Source


class Bursts(Source):
    """A packet of 0.4 s at every fourth read, until it has sent so many."""

    def __init__(self, packets):
        self.info = stream_info(["Cz"], 250)
        self._reads, self._sent, self._packets = 0, 0, packets

    def read(self, timeout=0.1):
        self._reads += 1
        is_due = not self._reads % 4 and self._sent < self._packets
        self.silent_for = 0.0 if is_due else self.silent_for + 0.1
        start, self._sent = 100 * self._sent, self._sent + is_due
        return Chunk(np.sin(np.arange(100.0 * is_due))[:, None], start)


@pytest.mark.parametrize(("packets", "recorded"), [(99, 5.1), (3, 1.2)])
def test_a_run_waits_for_its_last_packet_but_not_for_a_silent_sender(packets, recorded):
    engine = Engine(Bursts(packets), duration=5.1)
    assert len(list(engine.run())) < 60
    assert engine.time == pytest.approx(recorded)
