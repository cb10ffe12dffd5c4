"""The response to a mental task: rhythms on either side of the person's own band limits."""

from collections.abc import Iterator

import numpy as np

from rtbci.core.events import CUE, REST, Event
from rtbci.sources.simulated.effects import Effect, Oscillation, Patch, TimeCourse
from rtbci.sources.simulated.movement import ENGAGEMENT
from rtbci.sources.simulated.physiology import Physiology, rng_for

_SITES = tuple(Patch((x, y), 0.3) for x in (-0.35, 0.35) for y in (0.0, -0.55))
_APART = 1.5  # Hz from the limit
_RAMP = 0.4


def respond_to_task(
    event: Event, now: float, body: Physiology, trial: np.random.Generator
) -> Iterator[Effect]:
    """Tasks differ only in how they share one power between the two sides of `band_limit`."""
    if not event.name.startswith(CUE) or event.name in (*ENGAGEMENT, CUE + REST):
        return
    start = max(event.time, now)
    stop = max(event.time + event.duration, start + 2 * _RAMP)
    angles = rng_for(event.name, body.person).beta(0.3, 0.3, len(_SITES))
    for site, angle in zip(_SITES, angles, strict=True):
        angle = np.pi / 2 * (angle + trial.normal(0, 0.05))
        for side, share in ((-1, np.cos(angle)), (1, np.sin(angle))):
            size = body.task_rhythm_size * share
            course = TimeCourse(
                (start, 0.0), (start + _RAMP, size), (stop, size), (stop + _RAMP, 0.0)
            )
            hertz = body.band_limit + side * (_APART + trial.uniform(-0.5, 0.5))
            yield Oscillation(course, site, hertz)
