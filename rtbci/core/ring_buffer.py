"""The most recent samples of a stream, for any number of readers."""

from collections import deque

import numpy as np

from rtbci.core.stream import Chunk, Signal


class RingBuffer:
    """Preallocated; a write costs the size of its chunk. Not shared between threads."""

    def __init__(self, capacity: int, channel_count: int) -> None:
        if capacity < 1:
            raise ValueError(f"capacity must be at least 1 sample; got {capacity}")
        self.capacity = capacity
        self.written = 0
        self._rows = np.full((capacity, channel_count), 0.0)  # written, so that its pages are there
        # For each unbroken run still held: the count written before it, and its timeline start.
        self._runs: deque[tuple[int, int]] = deque()
        self._expected: int | None = None

    def write(self, chunk: Chunk) -> None:
        if chunk.after_gap:
            self._expected = None
        if not len(chunk):
            return
        if chunk.start != self._expected:
            self._runs.append((self.written, chunk.start))
        self._expected = chunk.stop
        self.written += len(chunk)
        kept = chunk.data[-self.capacity :]
        at = (self.written - len(kept)) % self.capacity
        room = min(len(kept), self.capacity - at)
        self._rows[at : at + room] = kept[:room]
        self._rows[: len(kept) - room] = kept[room:]
        while len(self._runs) > 1 and self._runs[1][0] <= self.oldest:
            self._runs.popleft()

    @property
    def oldest(self) -> int:
        """How many of the samples written have been overwritten."""
        return max(self.written - self.capacity, 0)

    def reader(self) -> "Reader":
        """A cursor that will see everything written from now on."""
        return Reader(self)

    def since(self, cursor: int) -> list[Chunk]:
        """Copies of the samples held that follow the first `cursor` written, cut at gaps."""
        first = max(cursor, self.oldest)
        chunks, end = [], self.written
        for before, start in reversed(self._runs):
            begin = max(before, first)
            if begin >= end:
                break
            after_gap = begin > 0 and (begin == before or begin > cursor)
            chunks.append(Chunk(self._copy(begin, end), start + begin - before, (), after_gap))
            end = begin
        return chunks[::-1]

    def _copy(self, begin: int, end: int) -> Signal:
        at = begin % self.capacity
        wrapped = max(at + end - begin - self.capacity, 0)
        return np.concatenate((self._rows[at : at + end - begin], self._rows[:wrapped]))


class Reader:
    """One consumer's place in a ring buffer. `lost` counts samples overwritten before it read."""

    def __init__(self, buffer: RingBuffer) -> None:
        self.lost = 0
        self._buffer = buffer
        self._cursor = buffer.written

    def read(self) -> list[Chunk]:
        """Everything new. After an overrun the first chunk is marked `after_gap`."""
        self.lost += max(self._buffer.oldest - self._cursor, 0)
        chunks = self._buffer.since(self._cursor)
        self._cursor = self._buffer.written
        return chunks
