"""The speller that sleeps, with no flashing, until the switch wakes it."""

from collections.abc import Iterator, Sequence
from typing import Any

from rtbci.core.decisions import Decision, Wakefulness
from rtbci.core.events import STILL_ASLEEP, WILL_MOVE, Event
from rtbci.core.words import Words
from rtbci.tasks.base import Schedule, Stimulus, at_onset
from rtbci.tasks.speller.selecting import Selecting
from rtbci.tasks.speller.spelling import Speller
from rtbci.tasks.switch_status import StatusLine

_PATIENCE = 2  # selections in a row with nothing attended, after which it sleeps
_NAP, _TIME_TO_MOVE = 6.0, 3.0  # seconds


class Sleeping(Selecting):
    """With a goal it asks for the movement, and finishes when it sleeps with that text typed."""

    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        self._is_awake = False
        self._unattended = 0
        self._status = StatusLine()

    def step(
        self, now: float, events: Sequence[Event], decisions: Sequence[Decision]
    ) -> list[Decision]:
        results = super().step(now, events, decisions)
        return results + self._status.step(now, decisions, is_shown=not self._is_awake)

    def _on_event(self, event: Event) -> Iterator[Decision]:
        yield from super()._on_event(event)
        if event.name == STILL_ASLEEP and not (self._is_awake or self._is_paused):
            yield self._next(event.time)

    def _on_activation(self, time: float) -> Iterator[Decision]:
        if not (self._is_awake or self._is_paused or self._is_ending):
            self._is_awake, self._unattended = True, 0
            yield Wakefulness(time, True)
            yield self._next(time)

    def _after_selection(self, time: float, choice: str | None) -> Iterator[Decision]:
        self._unattended = 0 if choice else self._unattended + 1
        if self._is_awake and (self._unattended >= _PATIENCE or self._has_chosen_sleep):
            self._is_awake = False
            yield Wakefulness(time, False)
        if self._is_awake:
            yield self._next(time)
        else:
            yield from super()._after_selection(time, choice)

    @property
    def _has_chosen_sleep(self) -> bool:
        return False

    def _next(self, time: float) -> Schedule:
        """The warning comes just before the first flashing, not at each turn of a long sleep."""
        return super()._next(time) if self._is_awake else Schedule(time, self._next_stimuli(()))

    def _next_stimuli(self, before: Sequence[Stimulus]) -> tuple[Stimulus, ...]:
        if self._is_awake:
            return super()._next_stimuli(before)
        board = self._board(Words("Resting. Move when you want to write."))
        if not self._has_goal:
            return (Stimulus(board, 0.0),)
        urge = (Event(0.0, WILL_MOVE, _TIME_TO_MOVE),)
        return Stimulus(board, _NAP, urge), Stimulus(board, 0.0, at_onset(STILL_ASLEEP))


class Hybrid(Sleeping, Speller):
    """The speller on regions or a matrix, woken by the switch."""
