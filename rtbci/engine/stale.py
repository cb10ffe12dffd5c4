"""Drops the decisions that rest on samples which came too late to act on."""

from collections.abc import Iterable, Sequence

from rtbci.core.decisions import Decision, Hold, Sensitivity
from rtbci.core.events import STALE, Event

_STATES = (Hold, Sensitivity)  # these set off nothing, and must not be missed


class StaleFilter:
    def __init__(self) -> None:
        self._spans: list[tuple[float, float]] = []

    def __call__(
        self, decisions: Sequence[Decision], events: Iterable[Event], now: float
    ) -> tuple[Decision, ...]:
        spans = self._spans + [(e.time, e.time + e.duration) for e in events if e.name == STALE]
        if not spans:
            return tuple(decisions)
        self._spans = [span for span in spans if span[1] > now]
        return tuple(
            each
            for each in decisions
            if isinstance(each, _STATES) or not any(a <= each.time < b for a, b in spans)
        )
