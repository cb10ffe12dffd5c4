"""A run whose trials are all known beforehand."""

from collections.abc import Sequence
from itertools import chain

from rtbci.core.decisions import Decision
from rtbci.core.events import PAUSE, RESUME, Event
from rtbci.tasks.base import PAUSED, TRIAL_END, Notice, Schedule, Stimulus, Task, at_onset

Trial = Sequence[Stimulus]

_RUN_END = "run/end"
_FAREWELL = (
    Stimulus(Notice("Done", "Thank you."), 1.5),
    Stimulus(Notice("Done", "Thank you."), 0.0, at_onset(_RUN_END)),
)


class ScriptedRun(Task):
    """A trial that a pause cuts short is given again from its start."""

    def __init__(self, trials: Sequence[Trial], opening: Trial = ()) -> None:
        self.done = 0
        self._trials = [[*t, Stimulus(t[-1].scene, 0.0, at_onset(TRIAL_END))] for t in trials]
        self._opening: Trial | None = opening
        self._end = float("inf")
        self._length, self._elapsed = self.seconds, 0.0
        self._origin: float | None = None  # when it would have begun, had it never been paused

    @property
    def seconds(self) -> float:
        return sum(stimulus.seconds for stimulus in self._remaining())

    @property
    def progress(self) -> float:
        return min(self._elapsed / max(self._length, 1e-9), 1.0)

    def step(
        self, now: float, events: Sequence[Event], decisions: Sequence[Decision]
    ) -> list[Decision]:
        stimuli: Trial = ()
        if self._opening is not None:
            stimuli, self._opening = self._remaining(), None
        for event in events:
            if event.name == TRIAL_END:
                self.done += 1
            elif event.name == PAUSE:
                stimuli = [PAUSED]
            elif event.name == RESUME:
                stimuli = self._remaining()
            elif event.name == _RUN_END:
                self._end = event.time
        if stimuli:
            self._origin = (
                None
                if stimuli == [PAUSED]
                else now - self._length + sum(s.seconds for s in stimuli)
            )
        if self._origin is not None:
            self._elapsed = now - self._origin
        self.is_finished = now >= self._end
        return [Schedule(now, tuple(stimuli))] if stimuli else []

    def _remaining(self) -> Trial:
        return [*(self._opening or ()), *chain(*self._trials[self.done :]), *_FAREWELL]
