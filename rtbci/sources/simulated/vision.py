"""The responses to the screen: a visual one to any change, and a P300 to an attended flash."""

from collections.abc import Iterator

import numpy as np

from rtbci.core.events import ATTEND, FLASH, SELECT, TARGET, Event
from rtbci.sources.simulated.effects import Effect, Modulation, Patch, TimeCourse, Wave
from rtbci.sources.simulated.physiology import Physiology

_VISUAL_CORTEX = Patch((0.0, -0.72), 0.3)
_MISSED = 0.03  # the share of attended flashes that pass unnoticed
# Each wave's latency and half width in seconds, and its size in microvolts.
_FLASH_WAVE = (0.11, 0.04, 2.0)
_CHANGE_WAVES = ((0.1, 0.04, 4.0), (0.17, 0.05, -6.0), (0.28, 0.12, 6.0))
_ALPHA_LEFT = 0.65  # of its amplitude, just after a change


class Attention:
    """A response that remembers which flashes the person is watching for."""

    def __init__(self) -> None:
        self._codes = {TARGET}

    def is_on(self, event: Event) -> bool:
        return event.name.startswith(FLASH) and event.name.removeprefix(FLASH) in self._codes

    def __call__(
        self, event: Event, now: float, body: Physiology, trial: np.random.Generator
    ) -> Iterator[Effect]:
        for prefix in (SELECT, ATTEND):
            if event.name.startswith(prefix):
                self._codes = {TARGET, *event.name.removeprefix(prefix).split(",")}
        if not event.name.startswith(FLASH):
            return
        latency, width, size = _FLASH_WAVE
        yield from _wave(event.time + latency, width, size * body.traits.screen, now)
        if self.is_on(event) and trial.random() > _MISSED:
            size, jitter = body.p300_size * trial.lognormal(0.0, 0.2), trial.normal(0.0, 0.015)
            yield from _wave(event.time + 0.2, 0.07, -0.7 * size, now)
            peak = event.time + body.p300_latency + jitter
            yield from _wave(peak, 0.15, size, now, Patch(body.p300_focus, 0.35))


def respond_to_change(
    event: Event, now: float, body: Physiology, trial: np.random.Generator
) -> Iterator[Effect]:
    """An evoked potential and a dip in occipital alpha, whatever the change means."""
    vigour = body.traits.screen * trial.lognormal(0.0, 0.2)
    for latency, width, size in _CHANGE_WAVES:
        yield from _wave(event.time + latency, width, size * vigour, now)
    start, fall = max(event.time + 0.1, now), _ALPHA_LEFT**vigour - 1
    course = TimeCourse((start, 0.0), (start + 0.25, fall), (start + 0.6, fall), (start + 1.5, 0.0))
    yield from (Modulation(course, f"{side} alpha") for side in ("left", "right"))


def _wave(
    peak: float, width: float, size: float, now: float, patch: Patch = _VISUAL_CORTEX
) -> Iterator[Wave]:
    if peak > now:
        start = max(peak - width, now)
        yield Wave(TimeCourse((start, 0.0), (peak, size), (peak + width, 0.0)), patch)
