"""The engine: source, ring buffer, decoder and recording, in one thread."""

import logging
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Self

from rtbci.core.decisions import Decision
from rtbci.core.errors import InputError
from rtbci.core.events import QUALITY, STALE, Event
from rtbci.core.ring_buffer import RingBuffer
from rtbci.core.stream import Chunk, StreamInfo
from rtbci.decoders.base import Decoder
from rtbci.engine.archive import Archive, Destination
from rtbci.engine.electrodes import ElectrodeWatch
from rtbci.sources.base import Source

logger = logging.getLogger(__name__)

DecoderFactory = Callable[[StreamInfo], Decoder]

_BUFFER_SECONDS = 10.0


@dataclass(frozen=True)
class Step:
    """What one turn of the engine brought. `time` is how far the signal has come, in seconds."""

    time: float
    events: tuple[Event, ...]
    decisions: tuple[Decision, ...]


class Engine:
    """It has no clock of its own, so a test can step it by hand. Closing it closes the source."""

    def __init__(
        self,
        source: Source,
        make_decoder: DecoderFactory | None = None,
        duration: float | None = None,
        destination: Destination | None = None,
    ) -> None:
        self.source = source
        self.time = 0.0
        self._make_decoder = make_decoder
        self._duration = math.inf if duration is None else duration
        self._stale: list[Event] = []
        self._fit_to(source.info)
        self.archive = Archive(destination, source) if destination else None

    def step(self, timeout: float = 0.1) -> Step | None:
        """Take one chunk from the source and decode it. None once the run is over."""
        chunk = self._next_chunk(timeout)
        if chunk is None:
            return None
        self.time = max(self.time, chunk.stop / self.info.rate)
        decisions = self._decode(chunk)
        # A replay judges the electrodes afresh, so the recorded verdicts would be told twice.
        events = tuple(event for event in chunk.events if not event.name.startswith(QUALITY))
        events += self._electrodes.events(chunk)
        if self.archive is not None:
            events += self.archive.write(replace(chunk, events=events), decisions, self.time)
        return Step(self.time, events, decisions)

    def run(self, should_stop: Callable[[], bool] = lambda: False) -> Iterator[Step]:
        while not should_stop() and (step := self.step()) is not None:
            yield step

    def close(self) -> None:
        try:
            if self.archive is not None:
                self.archive.close()
        finally:
            self.source.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _fit_to(self, info: StreamInfo) -> None:
        self.info = info
        self.buffer = RingBuffer(math.ceil(_BUFFER_SECONDS * info.rate), len(info.channels))
        self._reader = self.buffer.reader()
        self._electrodes = ElectrodeWatch(info)
        self.decoder: Decoder | None = None
        if self._make_decoder is not None:
            self.decoder = self._make_decoder(info)

    def _next_chunk(self, timeout: float) -> Chunk | None:
        if self.time + self.source.silent_for >= self._duration - 0.5 / self.info.rate:
            return None
        chunk = self.source.read(timeout)
        if self.source.info is not self.info:
            self._follow_change()
        if chunk is None or chunk.stop <= self._duration * self.info.rate:
            return chunk
        kept = max(round(self._duration * self.info.rate) - chunk.start, 0)
        events = tuple(event for event in chunk.events if event.time < self._duration)
        return replace(chunk.rows(0, kept), events=events)

    def _follow_change(self) -> None:
        if self.archive is not None:
            self.archive.begin_again()
        try:
            self._fit_to(self.source.info)
        except InputError as error:
            logger.warning("Decoding has stopped, though any recording goes on. %s", error)

    def _decode(self, chunk: Chunk) -> tuple[Decision, ...]:
        decisions: list[Decision] = []
        # A chunk longer than the buffer would overrun the decoder's cursor.
        for part in chunk.split(self.buffer.capacity):
            self.buffer.write(part)
            for fresh in self._reader.read():
                decisions += self.decoder.process(fresh) if self.decoder else ()
        self._stale += [event for event in chunk.events if event.name == STALE]
        if self._stale:
            decisions = [decision for decision in decisions if not self._is_stale(decision.time)]
            self._stale = [span for span in self._stale if span.time + span.duration > self.time]
        return tuple(decisions)

    def _is_stale(self, time: float) -> bool:
        return any(span.time <= time < span.time + span.duration for span in self._stale)
