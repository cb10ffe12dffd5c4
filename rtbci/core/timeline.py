"""From a sender's time stamps to a timeline that counts samples.

A stamp may be late (a busy sender, a burst) but is never early, so the earliest stamps nearby tell
the true time. Lateness passes and loss does not: samples that look late are held until the stamps
either catch up or have stayed behind for a while. No clock is read, and samples get the same
places however they are cut into chunks.
"""

import math
from array import array
from bisect import bisect_left, bisect_right
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from operator import sub
from statistics import median_low

_DRIFT = 0.01  # how far the true rate may be from the nominal one
_SLIPS = 8  # unsteady stamps must slip this often while behind, each slip being a fresh reading
# All that follow are in seconds.
_PATIENCE = 1.0  # stamps that stay behind this long show a loss
_LONG_PATIENCE = 4.0  # the same, when fresh readings are few
_STALL = 0.25  # the most that one step of the stamps counts towards that
_MOST_HELD = 30.0
_JUMP_BACK = 1.0
_JUMP_AHEAD = 1800.0
_ANCHOR_SPACING = 0.5
_NEARBY = 1.25
_BEFORE_START = 60.0


@dataclass
class Run:
    """`length` consecutive samples from `start` on.

    `lost` samples are missing just before them; `after_jump` says that the clock broke there.
    """

    start: int
    length: int = 0
    lost: int = 0
    after_jump: bool = False


class Timeline:
    """Places the samples of one stream, and then any moment stamped by the same clock."""

    def __init__(self, rate: float) -> None:
        self.rate = rate
        self.position = 0  # where the next sample goes if none is lost
        self._period = 1 / rate
        self._jitter = _Jitter(rate)
        self._eras: list[_Era] = []
        self._due = math.nan  # the stamp that the next sample has if it is on time
        self._held: list[float] = []
        self._held_until = 0.0
        self._waited = 0.0
        self._slips = 0
        self._runs: list[Run] = []

    @property
    def delay(self) -> float:
        """By how many seconds samples are usually held up on their way, as in bursts."""
        return self._jitter.usual

    @property
    def newest(self) -> float:
        """When the newest sample placed was taken, by the sender's clock. NaN before the first."""
        return self._due - self._period

    def place(self, stamps: Sequence[float]) -> list[Run]:
        """Take the next samples' stamps. Runs cover samples in order; the newest may be held."""
        # LSL gives a packet one stamp, and spaces its other samples exactly a period apart.
        steps = list(map(sub, stamps[1:], stamps))
        is_even = len(steps) > 3 and _is_close(
            max(steps), min(steps), sum(steps) / len(steps), to=self._period
        )
        done = 0
        while done < len(stamps):
            stamp, done = stamps[done], done + 1
            if not math.isfinite(stamp):
                stamp = self._due + len(self._held) * self._period if self._eras else 0.0
            self._jitter.see(stamp)
            self._take(stamp)
            if is_even and not self._held:
                done += self._glide(stamp, len(stamps) - done)
        runs, self._runs = self._runs, []
        return runs

    def flush(self) -> list[Run]:
        """Place the samples still held, because no more will come."""
        self._settle(len(self._held))
        return self.place(())

    def time_of(self, stamp: float, extrapolate: bool = False) -> float | None:
        """Seconds from the first sample. None if no samples have been placed around that stamp."""
        ahead = math.inf if extrapolate else self._period
        for before, after in ((0.0, self._period), (_BEFORE_START, ahead)):
            for era in reversed(self._eras):
                if era.stamps[0] - before <= stamp <= era.newest + after:
                    return tidied(stamp - era.origin_near(stamp), self.rate)
        return None

    def stamp_of(self, time: float) -> float | None:
        """The stamp of a present or coming moment. None before the first sample."""
        if not self._eras:
            return None
        era = self._eras[-1]
        return era.origin_near(era.newest) + time

    def _take(self, stamp: float) -> None:
        tolerance = self._jitter.tolerance
        if not self._eras or stamp < self._eras[-1].newest - _JUMP_BACK - tolerance:
            self._settle(len(self._held))
            self._begin_era(stamp)
            self._accept(stamp)
        elif stamp - self._due - len(self._held) * self._period <= tolerance:
            for late in self._held:
                self._accept(late)
            self._held.clear()
            self._accept(stamp)
        else:
            self._hold(stamp)

    def _glide(self, stamp: float, most: int) -> int:
        """Accept at once those of the samples evenly after `stamp` that can change nothing."""
        era, longest_step = self._eras[-1], (1 + _DRIFT) * self._period
        to_anchor = int((era.stamps[-1] + _ANCHOR_SPACING - self.newest) / longest_step) - 1
        count = min(most, to_anchor, self._jitter.left - 1)
        if count <= 0 or stamp - self.newest > self._jitter.tolerance:
            return 0
        self._jitter.glide(count)
        taken = min(stamp + count * self._period, self.newest + count * longest_step)
        era.newest = max(era.newest, taken)
        self._runs[-1].length += count
        self._due, self.position = taken + self._period, self.position + count
        return count

    def _hold(self, stamp: float) -> None:
        if not self._held:
            self._held_until, self._waited, self._slips = stamp, 0.0, 0
        elif stamp - self._held[-1] > (1 + _DRIFT) * self._period:
            self._slips += 1
        self._held.append(stamp)
        if stamp > self._held_until:
            self._waited += min(stamp - self._held_until, _STALL)
            self._held_until = stamp
        patience = _PATIENCE if self._jitter.is_exact or self._slips >= _SLIPS else _LONG_PATIENCE
        if self._waited >= patience or len(self._held) > _MOST_HELD * self.rate:
            # The newer half has had too little time to catch up, should it be late as well.
            self._settle(max(len(self._held) // 2, 1))

    def _settle(self, count: int) -> None:
        """Place the oldest `count` samples held, taking lateness that never passed for loss."""
        held, self._held = self._held, []
        latest = accumulate(reversed(held), lambda later, stamp: min(later - self._period, stamp))
        for stamp, taken in zip(held[:count], reversed(list(latest)), strict=False):
            behind = taken - self._due
            if behind > _JUMP_AHEAD:
                self._begin_era(taken)
            elif behind > self._jitter.tolerance:
                lost = round(behind * self.rate)
                self.position += lost
                self._runs.append(Run(self.position, lost=lost))
                self._due = taken
            self._accept(stamp)
        for stamp in held[count:]:
            self._take(stamp)

    def _begin_era(self, stamp: float) -> None:
        self._runs.append(Run(self.position, after_jump=bool(self._eras)))
        self._eras.append(_Era())
        self._due = stamp

    def _accept(self, stamp: float) -> None:
        if not self._runs:
            self._runs.append(Run(self.position))
        self._runs[-1].length += 1
        taken = min(stamp, self._due + _DRIFT * self._period)
        self._eras[-1].add(taken, stamp - self.position * self._period)
        self._due = taken + self._period
        self.position += 1


def _is_close(*values: float, to: float) -> bool:
    return all(abs(value - to) < 1e-9 for value in values)


def tidied(time: float, rate: float) -> float:
    """A time without the rounding error that subtracting a large origin leaves."""
    on_sample = round(time * rate) / rate
    return on_sample if abs(time - on_sample) < 2e-8 else round(time, 7)


class _Era:
    """A stretch with an unbroken clock: what it says, here and there, that time 0 was."""

    def __init__(self) -> None:
        self.stamps = array("d")
        self.newest = -math.inf
        self._origins = array("d")

    def add(self, stamp: float, origin: float) -> None:
        if stamp > self.newest:
            self.newest = stamp
        if not self.stamps or stamp >= self.stamps[-1] + _ANCHOR_SPACING:
            self.stamps.append(stamp)
            self._origins.append(origin)
        elif origin < self._origins[-1]:
            self._origins[-1] = origin

    def origin_near(self, stamp: float) -> float:
        first = max(bisect_left(self.stamps, stamp - _NEARBY) - 1, 0)
        return min(self._origins[first : max(bisect_right(self.stamps, stamp + _NEARBY), 1)])


class _Jitter:
    """How unsteady the stamps are, judged by how far they catch up, which no loss can mimic."""

    def __init__(self, rate: float) -> None:
        self.usual = 0.0
        self.is_exact = True  # every step so far has been a whole number of sample periods
        self._rate = rate
        self.tolerance = self._half_period = 0.5 / rate
        self._shortest_step = (1 - _DRIFT) / rate
        self.left = self._second = math.ceil(rate)
        self._past: deque[float] = deque(maxlen=8)  # the most caught up in each recent second
        self._most = self._caught_up = 0.0
        self._previous = -math.inf

    def see(self, stamp: float) -> None:
        step, self._previous = stamp - self._previous, stamp
        if self.is_exact and abs(step) < _JUMP_BACK:
            periods = step * self._rate
            self.is_exact = abs(periods - max(round(periods), 1)) < 0.02 + periods / 2000
        gained = self._shortest_step - step
        self._caught_up = max(self._caught_up + gained, 0.0) if gained < _JUMP_BACK else 0.0
        if self._caught_up > self._most:
            self._most = self._caught_up
            self._adapt()
        self.left -= 1
        if not self.left:
            self._past.append(self._most)
            self.usual = median_low(self._past) if len(self._past) > 2 else 0.0
            self.left, self._most, self._caught_up = self._second, 0.0, 0.0
            self._adapt()

    def glide(self, count: int) -> None:
        """See so many stamps, a period apart, within the present second."""
        self._previous += count / self._rate
        self._caught_up = max(self._caught_up - count * _DRIFT / self._rate, 0.0)
        self.left -= count

    def _adapt(self) -> None:
        # Exact stamps show one lost sample. Unsteady ones get up to 20 ms, plus half their usual
        # swing; one long stall must not blind us to losses after it.
        worst = max([self._most, *self._past])
        swing = max(self.usual, min(worst, 0.1)) if len(self._past) > 2 else worst
        self.tolerance = self._half_period + min(8 * worst, 0.02) + swing / 2
