"""Hits and false activations."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple, Self

import numpy as np

from rtbci.core.events import MOVE
from rtbci.core.recording import Recording
from rtbci.core.stream import Floats
from rtbci.decoders.switch import debounce, resting_state
from rtbci.dsp.compiled import kernel


class HitWindow(NamedTuple):
    """Seconds from a movement's onset within which an activation hits it."""

    start: float
    stop: float

    @property
    def length(self) -> float:
        return self.stop - self.start


@dataclass(frozen=True)
class Tally:
    """What a switch did on some stretch of signal. Tallies add up."""

    movements: int = 0
    delays: tuple[float, ...] = ()  # one for each hit
    false: int = 0
    idle_seconds: float = 0.0
    false_decisions: int = 0
    idle_decisions: int = 0

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            *(a + b for a, b in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    @property
    def hits(self) -> int:
        return len(self.delays)

    @property
    def hit_rate(self) -> float:
        return self.hits / max(self.movements, 1)

    @property
    def false_per_minute(self) -> float:
        return 60 * self.false / max(self.idle_seconds, 1e-9)

    @property
    def false_decision_rate(self) -> float:
        """The paper's FP: the share of idle decisions that say "move", before the debounce."""
        return self.false_decisions / max(self.idle_decisions, 1)


@dataclass(frozen=True, eq=False)
class TrueMovements:
    """When the person moved, within stretches of signal given as rows of (start, stop)."""

    onsets: Floats
    stretches: Floats
    window: HitWindow

    @classmethod
    def of(cls, recording: Recording, window: HitWindow) -> Self:
        edges = [(segment.start, segment.stop) for segment in recording.segments]
        stretches = np.array(edges, dtype=float).reshape(-1, 2) / recording.info.rate
        return cls(np.unique(recording.times_of(MOVE)).astype(float), stretches, window)

    @cached_property
    def idle_seconds(self) -> float:
        stops = self.onsets + self.window.stop
        starts = np.maximum(self.onsets + self.window.start, np.append(-np.inf, stops[:-1]))
        busy = sum(
            (stops.clip(begin, end) - starts.clip(begin, end)).sum()
            for begin, end in self.stretches
        )
        return float(np.diff(self.stretches).sum() - busy)

    def is_idle(self, times: Floats) -> np.ndarray:
        opened = np.searchsorted(self.onsets + self.window.start, times)
        return opened == np.searchsorted(self.onsets + self.window.stop, times)

    def folds(self, times: Floats, count: int = 5) -> np.ndarray:
        """Each time's block. Blocks share the movements evenly, and end midway between two."""
        groups = np.array_split(self.onsets, max(min(count, len(self.onsets)), 1))
        return np.searchsorted([(a[-1] + b[0]) / 2 for a, b in pairwise(groups)], times)

    def windows(self, times: Floats) -> list[slice]:
        """Which of `times` lie in each movement's hit window."""
        starts, stops = (np.searchsorted(times, self.onsets + edge) for edge in self.window)
        return list(map(slice, starts, stops))

    def peaks(self, times: Floats, levels: Floats) -> Floats:
        """The highest level in each movement's window, or 0."""
        return np.array([np.nanmax(levels[rows], initial=0.0) for rows in self.windows(times)])

    def tally(self, times: Floats, levels: Floats, threshold: float, refractory: float) -> Tally:
        """Score a detector's levels. Those outside the stretches may fire but are not counted."""
        fired = debounce(times, levels, threshold, refractory, resting_state())
        delays, false, false_decisions, idle_decisions = _count(
            times, levels, threshold, fired, self.onsets, self.stretches, *self.window
        )
        return Tally(
            len(self.onsets),
            tuple(delays.tolist()),
            false,
            self.idle_seconds,
            false_decisions,
            idle_decisions,
        )


@kernel
def _count(
    times: Floats,
    levels: Floats,
    threshold: float,
    fired: np.ndarray,
    onsets: Floats,
    stretches: Floats,
    early: float,
    late: float,
) -> tuple[Floats, int, int, int]:
    delays = np.empty(len(onsets))
    hits = false = false_decisions = idle_decisions = 0
    stretch = current = unhit = 0
    for i in range(len(times)):
        time = times[i]
        while stretch < len(stretches) and stretches[stretch, 1] <= time:
            stretch += 1
        if stretch == len(stretches) or time < stretches[stretch, 0] or np.isnan(levels[i]):
            continue
        while current < len(onsets) and onsets[current] + late < time:
            current += 1
        if current == len(onsets) or time < onsets[current] + early:
            idle_decisions += 1
            false_decisions += levels[i] > threshold
        if fired[i]:
            unhit = max(unhit, current)
            if unhit < len(onsets) and time >= onsets[unhit] + early:
                delays[hits] = time - onsets[unhit]
                hits += 1
                unhit += 1
            else:
                false += 1
    return delays[:hits], false, false_decisions, idle_decisions


def decision_step(times: Floats) -> float:
    """Seconds from one decision to the next."""
    steps = np.diff(times)
    # Rounding to the source's samples makes the steps uneven, so their median would be off.
    return float(steps[steps <= 2 * np.median(steps)].mean()) if len(steps) else 0.0


def total(tallies: Sequence[Tally]) -> Tally:
    return sum(tallies, Tally())
