"""Trigger codes in a digital channel, found at its native rate."""

from dataclasses import dataclass

import numpy as np

from rtbci.core.events import Event
from rtbci.core.stream import Chunk

_IDLE_SHARE = 0.8


@dataclass(frozen=True)
class TriggerRule:
    """How to read a stim channel. The defaults suit BioSemi's status word and most others."""

    mask: int = 0xFFFF
    inverted: bool = False  # whether a line at rest reads 1
    learn_idle: bool = False  # whether a code held nearly all the time is rest, as 0 always is


class TriggerFinder:
    """One event, named by its decimal code, for each change to a code other than rest.

    The code that the channel holds as it begins is not a change.
    """

    def __init__(self, rule: TriggerRule, column: int, rate: float) -> None:
        self._rule, self._column, self._rate = rule, column, rate
        self._code: int | None = None
        self._since = 0
        self._held: dict[int, int] = {}  # for how many samples each code was held

    def find(self, chunk: Chunk) -> list[Event]:
        if not len(chunk):
            return []
        values = np.nan_to_num(chunk.data[:, self._column], posinf=0, neginf=0)
        words = np.rint(values.clip(-(2**53), 2**53)).astype(np.int64)
        codes = (~words if self._rule.inverted else words) & self._rule.mask
        if self._code is None:
            self._code, self._since = int(codes[0]), chunk.start
        events = []
        for row in np.flatnonzero(np.diff(codes, prepend=self._code)).tolist():
            position = chunk.start + row
            self._held[self._code] = self._held.get(self._code, 0) + position - self._since
            self._code, self._since = int(codes[row]), position
            if not self._is_rest(self._code, position):
                events.append(Event(position / self._rate, str(self._code)))
        return events

    def _is_rest(self, code: int, position: int) -> bool:
        usual = self._rule.learn_idle and self._held.get(code, 0) > _IDLE_SHARE * position
        return code == 0 or usual
