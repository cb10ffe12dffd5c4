"""A live source, understood as the user or a preset says."""

from dataclasses import replace

import numpy as np

from rtbci.core.events import Event, renamed
from rtbci.core.stream import Chunk, Signal
from rtbci.sources.base import Source
from rtbci.storage.reading import Reading, warn_if_implausible

_ROWS_TO_JUDGE_SIZE = 128


class Interpreted(Source):
    """Names its channels, corrects its unit, finds its triggers and renames its events."""

    def __init__(self, source: Source, reading: Reading) -> None:
        try:
            self.info = reading.describe(source.info)
            self._factors = reading.factors(self.info)
        except BaseException:
            source.close()
            raise
        self._source = source
        self.is_live = source.is_live
        self.precision = source.precision if self._factors is None else "double64"
        self._event_names = reading.events
        self._finders = reading.trigger_finders(self.info)
        self._first_rows: Signal = np.empty((0, len(self.info.channels)))

    def read(self, timeout: float = 0.1) -> Chunk | None:
        chunk = self._source.read(timeout)
        self.has_finished = self._source.has_finished
        if chunk is None:
            return None
        if self._factors is not None:
            chunk = replace(chunk, data=chunk.data * self._factors)
        if len(self._first_rows) < _ROWS_TO_JUDGE_SIZE:
            self._first_rows = np.concatenate((self._first_rows, chunk.data))
            if len(self._first_rows) >= _ROWS_TO_JUDGE_SIZE:
                warn_if_implausible(self.info, Chunk(self._first_rows, 0))
        events = [*chunk.events, *(e for finder in self._finders for e in finder.find(chunk))]
        return (
            replace(chunk, events=renamed(sorted(events), self._event_names)) if events else chunk
        )

    def open_stimuli(self) -> None:
        self._source.open_stimuli()

    def announce(self, event: Event) -> None:
        self._source.announce(event)

    def clock_offset(self) -> float:
        return self._source.clock_offset()

    def close(self) -> None:
        self._source.close()
