"""The two ways in which an event shows in the EEG: a wave, and a change in a rhythm's size."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from rtbci.core.events import Event
from rtbci.core.scalp import Position
from rtbci.core.stream import Floats
from rtbci.sources.simulated.artefacts import Artefact
from rtbci.sources.simulated.physiology import Physiology


class TimeCourse:
    """A smooth curve through (time, value) turning points. The first and last values are 0."""

    def __init__(self, *points: tuple[float, float]) -> None:
        self._times, self._values = np.array(points).T
        self.start, self.stop = points[0][0], points[-1][0]

    def at(self, times: Floats) -> Floats:
        places = np.arange(len(self._times))
        share, whole = np.modf(np.interp(times, self._times, places))
        return np.interp(whole + share * share * (3 - 2 * share), places, self._values)


@dataclass(frozen=True)
class Patch:
    """A part of the scalp. Activity falls to half at `spread` from the focus, with a long tail."""

    focus: Position
    spread: float

    def weights(self, positions: Floats | Sequence[Position]) -> Floats:
        squared = np.square(np.subtract(positions, self.focus)).sum(axis=1) / self.spread**2
        return (1 + (2 ** (2 / 3) - 1) * squared) ** -1.5  # the field of a radial dipole


@dataclass(frozen=True)
class Wave:
    """A potential, in microvolts at the patch's focus."""

    course: TimeCourse
    patch: Patch


@dataclass(frozen=True)
class Modulation:
    """Multiplies the named rhythm's amplitude by 1 + course."""

    course: TimeCourse
    rhythm: str


@dataclass(frozen=True)
class Oscillation:
    """A rhythm that is there only for a while. The course is its amplitude at the focus."""

    course: TimeCourse
    patch: Patch
    frequency: float


Effect = Wave | Modulation | Oscillation | Artefact

# Given an event, the present time, the person and this trial's random numbers, a response gives
# the effects that follow, if any. None of them may start before the present.
Response = Callable[[Event, float, Physiology, np.random.Generator], Iterable[Effect]]
