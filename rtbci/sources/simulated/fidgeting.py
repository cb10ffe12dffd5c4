"""When the simulated participant makes artefacts: of their own accord, and with the task."""

import math
from collections.abc import Iterator

import numpy as np

from rtbci.core.events import Event
from rtbci.core.stream import StreamInfo
from rtbci.sources.simulated.artefacts import Artefact, eye_movement, head_jolt, jaw_clench
from rtbci.sources.simulated.effects import Effect, Patch, TimeCourse, Wave
from rtbci.sources.simulated.physiology import Physiology, rng_for

_EYES = Patch((0.0, 0.9), 0.28)
_SIDES = {"cue/left": -1, "cue/right": 1}
_REACTION_TIME = 0.15


class Fidgeting:
    def __init__(self, body: Physiology, sitting: int, info: StreamInfo) -> None:
        self._body, self._names, self._rate = body, info.names, info.rate
        self._makers = {
            "blinks": self._blink,
            "glances": self._glance,
            "clenches": self._clench,
            "jolts": self._jolt,
        }
        self._rngs = {kind: rng_for(kind, body.person, sitting) for kind in self._makers}
        self._next = {kind: self._pause(kind, 0.0, least=0.0) for kind in self._makers}

    def until(self, horizon: float) -> Iterator[Effect]:
        """The spontaneous artefacts up to then that have not been given yet."""
        for kind, make in self._makers.items():
            while (onset := self._next[kind]) < horizon:
                yield make(onset, self._rngs[kind])
                self._next[kind] += self._pause(kind, onset)

    def tied_to(
        self, event: Event, now: float, is_foreseen: bool, trial: np.random.Generator
    ) -> Iterator[Artefact]:
        """Those that come with a movement, a cue or an attended flash. They last as a cue does."""
        traits, names, side = self._body.traits, self._names, _SIDES.get(event.name, 0)
        earliest = now if is_foreseen else max(now, event.time)
        onset = max(event.time, earliest + _REACTION_TIME)
        blink, glance, clench, jolt = trial.uniform(0.7, 1.3, 4)
        if traits.task_blink:
            yield eye_movement(names, "blink", onset, blink * traits.task_blink, 0.0, earliest)
        if traits.task_glance:
            kind, size = "aside" if side else "up", glance * traits.task_glance * (-side or 1)
            yield eye_movement(names, kind, onset, size, event.duration, earliest)
        if traits.task_clench:
            size, hold = clench * traits.task_clench, max(event.duration, 0.5)
            yield jaw_clench(names, self._rate, onset, size, trial, hold, earliest, side)
        if traits.task_jolt:
            way = 3 * self._body.person + side + 1
            yield head_jolt(names, onset, jolt * traits.task_jolt, way, earliest)

    def _pause(self, kind: str, time: float, least: float = 1 / 6) -> float:
        """`least` is the shortest pause, as a share of the mean."""
        a_minute: float = getattr(self._body.traits, kind)
        if kind == "blinks":
            a_minute *= 1 + self._body.tiredness(time)
        return (
            60 / a_minute * (least + self._rngs[kind].exponential(5 / 6)) if a_minute else math.inf
        )

    def _blink(self, onset: float, rng: np.random.Generator) -> Effect:
        size = rng.uniform(150.0, 300.0)
        return Wave(TimeCourse((onset, 0.0), (onset + 0.1, size), (onset + 0.35, 0.0)), _EYES)

    def _glance(self, onset: float, rng: np.random.Generator) -> Effect:
        kind, size = str(rng.choice(["up", "aside"])), rng.choice([-1, 1]) * rng.uniform(15, 60)
        return eye_movement(self._names, kind, onset, size, rng.uniform(0.0, 1.0), onset)

    def _clench(self, onset: float, rng: np.random.Generator) -> Effect:
        size, hold = rng.uniform(15.0, 60.0), rng.uniform(0.3, 1.5)
        return jaw_clench(self._names, self._rate, onset, size, rng, hold, onset)

    def _jolt(self, onset: float, rng: np.random.Generator) -> Effect:
        size = rng.choice([-1, 1]) * rng.uniform(15.0, 60.0)
        return head_jolt(self._names, onset, size, int(rng.integers(2**31)), onset)
