"""Placing samples by an amplifier's counter and its clock together.

The counter shows small losses exactly, but wraps. The clock shows how many whole turns went by.
"""

import numpy as np
from numpy.typing import NDArray

from rtbci.core.events import BOUNDARY, GAP, Event
from rtbci.core.stream import Chunk, Signal
from rtbci.core.timeline import Run, Timeline

Counts = NDArray[np.int64]

_STEPS_TO_JUDGE = 32
_USUAL_SHARE = 0.6  # of the steps, for a counter to count samples rather than packets
_SURE_SECONDS = 0.1  # a loss this long shows in the stamps, however unsteady they are
_LONGEST_SKIP = 60.0  # seconds; a counter that leaps further has been reset


class CountedTimeline:
    """Cuts stamped rows into chunks. With no usable counter, the stamps alone tell the losses."""

    def __init__(self, rate: float, width: int) -> None:
        self.position = 0
        self._rate = rate
        self._timeline = Timeline(rate)
        self._counter: _Counter | None = None
        self._rows, self._stamps = np.empty((0, width)), np.empty(0)
        self._unjudged = np.empty(0)
        self._is_present = np.empty(0, bool)  # of the places that the timeline still holds
        self._next = 0  # the place of the first of those
        self._has_jumped = False

    def add(self, rows: Signal, stamps: Signal, counts: Signal | None = None) -> list[Chunk]:
        self._rows = np.concatenate((self._rows, rows)) if len(self._rows) else rows
        self._stamps = np.concatenate((self._stamps, stamps))
        counts = np.zeros(len(rows)) if counts is None else np.nan_to_num(counts)
        self._unjudged = np.concatenate((self._unjudged, counts))
        if self._counter is None and len(self._unjudged) <= _STEPS_TO_JUDGE:
            return []
        return self._chunks(self._place())

    def finish(self) -> list[Chunk]:
        return self._chunks(self._place() + self._timeline.flush())

    def _place(self) -> list[Run]:
        counts, self._unjudged = self._unjudged, np.empty(0)
        if not len(counts):
            return []
        if self._counter is None:
            self._counter = _Counter(counts[: _STEPS_TO_JUDGE + 1], self._rate)
        stamps = self._stamps[-len(counts) :]
        # What the counter missed gets stamps too, so that the timeline sees whole turns only.
        repeats = self._counter.skips(counts, stamps) + 1
        ahead = np.repeat(np.cumsum(repeats), repeats) - 1 - np.arange(repeats.sum())
        self._is_present = np.concatenate((self._is_present, ahead == 0))
        return self._timeline.place((np.repeat(stamps, repeats) - ahead / self._rate).tolist())

    def _chunks(self, runs: list[Run]) -> list[Chunk]:
        chunks = []
        for run in runs:
            turn = self._counter.turn if self._counter else 1
            self._next += round(run.lost / turn) * turn
            self._has_jumped |= run.after_jump
            places = self._next + np.flatnonzero(self._is_present[: run.length])
            self._is_present = self._is_present[run.length :]
            self._next += run.length
            for part in np.split(places, np.flatnonzero(np.diff(places) > 1) + 1):
                if len(part):
                    chunks.append(self._chunk(int(part[0]), len(part)))
        return chunks

    def _chunk(self, start: int, length: int) -> Chunk:
        events: tuple[Event, ...] = ()
        if start > self.position:
            events = (Event(self.position / self._rate, GAP, (start - self.position) / self._rate),)
        elif self._has_jumped:
            events = (Event(start / self._rate, BOUNDARY),)
        chunk = Chunk(self._rows[:length], start, events, bool(events), self._stamps[:length])
        self._rows, self._stamps = self._rows[length:], self._stamps[length:]
        self.position, self._has_jumped = chunk.stop, False
        return chunk


class _Counter:
    """Boards differ in their counter's step and width, so both are learned from it."""

    def __init__(self, first: Signal, rate: float) -> None:
        steps = np.diff(first)
        self._step = float(np.median(steps)) if len(steps) else 0.0
        self._is_usable = self._step in (1, 2) and np.mean(steps == self._step) > _USUAL_SHARE
        self._rate = rate
        self._modulus = 256.0  # until a count or a wrap shows otherwise
        self._previous: tuple[float, float] | None = None

    @property
    def turn(self) -> int:
        """Losses that the counter cannot see are multiples of this many samples."""
        return round(self._modulus / self._step) if self._is_usable and self._modulus <= 256 else 1

    def skips(self, counts: Signal, stamps: Signal) -> Counts:
        """How many samples are missing before each, leaving whole turns aside."""
        skips = np.zeros(len(counts), np.int64)
        if not self._is_usable:
            return skips
        count, stamp = self._previous or (counts[0] - self._step, stamps[0])
        self._previous = counts[-1], stamps[-1]
        if counts.max() >= 256:
            self._modulus = np.inf
        steps, waits = np.diff(counts, prepend=count), np.diff(stamps, prepend=stamp)
        for row in np.flatnonzero(steps != self._step):
            step = steps[row] if steps[row] >= 0 else steps[row] + self._modulus
            seconds = (step / self._step - 1) / self._rate
            if seconds > _SURE_SECONDS and waits[row] < seconds / 2:
                if steps[row] < 0 and counts[row] <= self._step and self._modulus <= 256:
                    self._modulus = self._step - steps[row]  # It wraps sooner than we thought.
            elif 0 < seconds < _LONGEST_SKIP:
                skips[row] = round(seconds * self._rate)
        return skips
