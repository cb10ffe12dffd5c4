"""Puts events and decisions in order of time, so that a replay meets them as the live run did."""

import heapq
from collections.abc import Iterable, Iterator

from rtbci.core.decisions import Decision
from rtbci.core.events import Event


class Inbox:
    def __init__(self) -> None:
        self._heap: list[tuple[float, int, Event | Decision]] = []
        self._arrivals = 0

    def add(self, items: Iterable[Event | Decision]) -> None:
        for item in items:
            self._arrivals += 1
            time = item.time if isinstance(item, Event) else item.known_at
            heapq.heappush(self._heap, (time, self._arrivals, item))

    def before(self, now: float) -> Iterator[tuple[float, Event | Decision]]:
        while self._heap and self._heap[0][0] < now:
            time, _, item = heapq.heappop(self._heap)
            yield time, item
