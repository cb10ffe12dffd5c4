"""Counts what a person does, for the page that shows their days."""

from collections.abc import Sequence

from rtbci.core.decisions import Call, Decision, Said
from rtbci.storage.talk.keeper import Keeper
from rtbci.storage.talk.state import Tally
from rtbci.tasks.talk.buttons import Button
from rtbci.tasks.talk.writing import MENDING

_STORE_EVERY = 60.0  # seconds


class Tallying:
    """Time counts as busy if it ends in a key."""

    def __init__(self, keeper: Keeper) -> None:
        self._keeper, self._tally = keeper, Tally()
        self._now = self._stored = self._busy_from = 0.0

    def pass_time(self, now: float) -> None:
        self._now = now
        if now - self._stored >= _STORE_EVERY:
            self.close()

    def idle(self, time: float) -> None:
        self._busy_from = time

    def count(self, time: float, key: Button, grown: int, results: Sequence[Decision]) -> None:
        """`grown` is the characters by which the line grew."""
        said = [each.text for each in results if isinstance(each, Said)]
        self._tally += Tally(
            busy_seconds=time - self._busy_from,
            keys=1,
            corrections=key.action in MENDING,
            characters=len(said[0]) if said and key.action == "say" else grown,
            sentences=len(said),
            calls=sum(isinstance(each, Call) for each in results),
        )
        self._busy_from = time

    def close(self) -> None:
        if self._now > self._stored:
            self._keeper.tally(self._tally + Tally(seconds=self._now - self._stored))
            self._tally, self._stored = Tally(), self._now
