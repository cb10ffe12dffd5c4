"""The engine: source, ring buffer, decoder and listeners, in one thread."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from rtbci.core.decisions import Decision
from rtbci.core.events import Event
from rtbci.core.ring_buffer import RingBuffer
from rtbci.core.stream import Chunk
from rtbci.decoders.base import Decoder
from rtbci.sources.base import Source

_BUFFER_SECONDS = 10.0


@dataclass(frozen=True)
class Step:
    """What one turn of the engine brought. `time` is how far the signal has come, in seconds."""

    time: float
    events: tuple[Event, ...]
    decisions: tuple[Decision, ...]


class Engine:
    """It has no clock of its own, so a test can step it by hand."""

    def __init__(self, source: Source, decoder: Decoder, duration: float | None = None) -> None:
        self.source = source
        info = source.info
        self.buffer = RingBuffer(math.ceil(_BUFFER_SECONDS * info.rate), len(info.channels))
        self._decoder = decoder
        self._reader = self.buffer.reader()
        self._last_sample = None if duration is None else round(duration * info.rate)
        self._position = 0

    def step(self, timeout: float = 0.1) -> Step | None:
        """Take one chunk from the source and decode it. None once the run is over."""
        chunk = self._next_chunk(timeout)
        if chunk is None:
            return None
        decisions: list[Decision] = []
        # A chunk longer than the buffer would overrun the decoder's cursor.
        for part in chunk.split(self.buffer.capacity):
            self.buffer.write(part)
            for fresh in self._reader.read():
                decisions += self._decoder.process(fresh)
        self._position = max(self._position, chunk.stop)
        return Step(self._position / self.source.info.rate, chunk.events, tuple(decisions))

    def run(self, should_stop: Callable[[], bool] = lambda: False) -> Iterator[Step]:
        while not should_stop() and (step := self.step()) is not None:
            yield step

    def _next_chunk(self, timeout: float) -> Chunk | None:
        if self._last_sample is not None and self._position >= self._last_sample:
            return None
        chunk = self.source.read(timeout)
        if chunk is None or self._last_sample is None or chunk.stop <= self._last_sample:
            return chunk
        return chunk.rows(0, max(self._last_sample - chunk.start, 0))
