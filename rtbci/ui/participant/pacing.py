"""When each frame is due, where no vertical sync says so. It reads no clock."""

import math
import statistics
from itertools import pairwise

_FRAMES_TO_JUDGE = 30
# In frames. A late stamp may be a compositor's beat, and what is sent on one waits for the next.
_LEAD = 0.25


class Pacer:
    """Times are in seconds. `has_vsync` is withdrawn if the first swaps come too fast."""

    def __init__(self, period: float, has_vsync: bool, now: float) -> None:
        self.period, self.has_vsync, self.due = period, has_vsync, now
        self._swaps: list[float] = []

    @property
    def is_judged(self) -> bool:
        return not self.has_vsync or len(self._swaps) >= _FRAMES_TO_JUDGE

    def catch_up(self, now: float, frames_held: float) -> float:
        """The time of a frame that changes nothing, in a picture that stays for `frames_held`.

        Such a frame is on time however late the process woke, so the next stimulus keeps its place.
        """
        overslept = max(math.floor((now - self.due) / self.period), 0)
        self.due += min(overslept, frames_held - 1) * self.period
        return self.due

    def swapped(self, stamp: float) -> None:
        if not self.is_judged:
            self._judge(stamp)
        # After a late frame the count starts afresh, so that what it showed has its full length.
        is_late = stamp - self.due >= self.period / 2
        self.due = (stamp - _LEAD * self.period if is_late else self.due) + self.period

    def milliseconds_to_wait(self, now: float) -> int:
        return 0 if self.has_vsync else max(round(1000 * (self.due - now)), 0)

    def _judge(self, stamp: float) -> None:
        self._swaps.append(stamp)
        if self.is_judged:
            usual = statistics.median(b - a for a, b in pairwise(self._swaps))
            if usual < 0.7 * self.period:
                self.has_vsync, self.due = False, stamp
