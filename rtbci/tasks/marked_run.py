"""A self-paced run, whose movements something outside rtbci must mark."""

from collections import Counter, deque
from collections.abc import Sequence

from rtbci.core.decisions import Decision, RunCaution
from rtbci.core.errors import listing
from rtbci.core.events import BLOCK_IDLE, BLOCK_MOVE, MOVE, PAUSES, Event
from rtbci.meaning.outside_markers import could_mark_movement
from rtbci.tasks.scripted import ScriptedRun, Trial

NO_MARKS, MANY_MARKS, IDLE_MARKS = "no marks", "many marks", "idle marks"  # kinds of caution
USUAL_INTERVAL = 8.0  # seconds from one movement to the next, as the instructions ask

_PATIENCE = 3 * USUAL_INTERVAL
_CROWD, _CROWD_SECONDS = 8, 14.0  # closer than this, movements leave no rest between them
_MOST_WHILE_IDLE = 3
_MOST_NAMES = 100


class MarkedRun(ScriptedRun):
    """Cautions, at most once a block, as soon as the marks cannot be those that were asked for."""

    def __init__(self, trials: Sequence[Trial], opening: Trial, moving: float) -> None:
        """`moving` is the seconds of each block in which the person is to move."""
        super().__init__(trials, opening)
        self.blocks = sum(event.name == BLOCK_MOVE for event in self.planned)
        self._patience = min(_PATIENCE, max(0.9 * moving, 1.5 * USUAL_INTERVAL))
        self._block: str | None = None
        self._has_moving_begun = False
        self._unmarked = self._before = 0.0  # seconds of moving since a mark; the last step's time
        self._marks: deque[float] = deque(maxlen=_CROWD)  # of this block
        self._others: Counter[str] = Counter()
        self._told: set[str] = set()

    def step(
        self, now: float, events: Sequence[Event], decisions: Sequence[Decision]
    ) -> list[Decision]:
        if self._block == BLOCK_MOVE:
            self._unmarked += now - self._before
        self._before = now
        for event in events:
            self._see(event)
        results = super().step(now, events, decisions)
        if (fault := self._fault()) and fault[0] not in self._told:
            self._told.add(fault[0])
            results.append(RunCaution(now, *fault))
        return results

    def _see(self, event: Event) -> None:
        if event.name in (BLOCK_MOVE, BLOCK_IDLE, *PAUSES):
            self._block = event.name
            self._has_moving_begun |= event.name == BLOCK_MOVE
            self._marks.clear()
            self._told.clear()
        elif event.name == MOVE:
            self._marks.append(event.time)
            if self._block == BLOCK_MOVE:
                self._unmarked = 0.0
                self._others.clear()
        elif could_mark_movement(event.name) and len(self._others) < _MOST_NAMES:
            self._others[event.name] += 1

    def _fault(self) -> tuple[str, str] | None:
        marks = self._marks
        if self._block == BLOCK_MOVE and self._unmarked >= self._patience:
            others = [f"{name[:30]!r} ({n})" for name, n in self._others.most_common(3)]
            return NO_MARKS, (
                f"No movement has been marked in {self._unmarked:.0f} s of moving, and "
                "calibration needs the marks."
                + f" These events came instead: {listing(others)}."
                * bool(others)
            )
        if self._block == BLOCK_MOVE and len(marks) == _CROWD:
            if (seconds := marks[-1] - marks[0]) < _CROWD_SECONDS:
                return MANY_MARKS, (
                    f"{_CROWD} movements were marked within {max(seconds, 1):.0f} s, where one in "
                    f"{USUAL_INTERVAL:g} s is wanted. Ask the person to slow down, or check that "
                    "each movement gives one mark."
                )
        elif self._block == BLOCK_IDLE and self._has_moving_begun and len(marks) > _MOST_WHILE_IDLE:
            return IDLE_MARKS, (
                f"{len(marks)} movements were marked while the person should keep still. Remind "
                "them, or check that nothing else gives the mark."
            )
        return None
