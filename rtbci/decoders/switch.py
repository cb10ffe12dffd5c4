"""The brain switch: a detector's running level, a threshold and a debounce."""

from abc import abstractmethod
from typing import Protocol

import numpy as np
from pydantic import Field

from rtbci.core.decisions import Activation, Decision, SwitchLevel
from rtbci.core.stream import Chunk, Signal, StreamInfo
from rtbci.decoders.base import Model
from rtbci.dsp.compiled import kernel
from rtbci.dsp.quality import UNUSABLE, QualityMonitor


class Detector(Protocol):
    def levels(self, chunk: Chunk) -> tuple[Signal, Signal]:
        """Times, and how much the signal looks like a movement then. NaN holds the switch off."""


class SwitchModel(Model):
    threshold: float
    refractory: float = Field(ge=0)  # seconds after an activation in which there is no other

    @abstractmethod
    def bare_detector(self, info: StreamInfo) -> Detector:
        """A fresh detector for a source."""

    def detector(self, info: StreamInfo) -> Detector:
        return _HeldByBadElectrodes(self.bare_detector(info), QualityMonitor(info, self.channels))

    def decoder(self, info: StreamInfo) -> "Switch":
        return Switch(self.detector(info), self.threshold, self.refractory)


class _HeldByBadElectrodes:
    def __init__(self, detector: Detector, monitor: QualityMonitor) -> None:
        self._detector = detector
        self._monitor = monitor
        self._bad: set[str] = set()

    def levels(self, chunk: Chunk) -> tuple[Signal, Signal]:
        times, levels = self._detector.levels(chunk)
        held = np.full(len(times), bool(self._bad))
        for time, channel, state in self._monitor.process(chunk):
            (self._bad.add if state in UNUSABLE else self._bad.discard)(channel)
            held[times >= time] = bool(self._bad)
        levels[held] = np.nan
        return times, levels


class Switch:
    def __init__(self, detector: Detector, threshold: float, refractory: float) -> None:
        self._detector = detector
        self._threshold = threshold
        self._refractory = refractory
        self._state = resting_state()

    def process(self, chunk: Chunk) -> list[Decision]:
        times, levels = self._detector.levels(chunk)
        if not len(times):
            return []
        fired = debounce(times, levels, self._threshold, self._refractory, self._state)
        decisions: list[Decision] = []
        for time, level, fires in zip(times.tolist(), levels.tolist(), fired.tolist(), strict=True):
            if level == level:
                decisions.append(SwitchLevel(time, level - self._threshold))
            if fires:
                decisions.append(Activation(time))
        return decisions


def resting_state() -> Signal:
    """For `debounce`: not armed, and never fired."""
    return np.array([0.0, -np.inf])


@kernel
def debounce(
    times: Signal, levels: Signal, threshold: float, refractory: float, state: Signal
) -> np.ndarray:
    """Which levels fire: those that cross the threshold from below, outside the refractory time.

    A level that is stuck high, or is high as a hold ends, has not crossed and never fires.
    """
    fired = np.zeros(len(times), dtype=np.bool_)
    armed, last = state[0] > 0, state[1]
    for i in range(len(times)):
        if armed and levels[i] > threshold and times[i] - last >= refractory - 1e-6:
            fired[i] = True
            last = times[i]
        armed = levels[i] <= threshold
    state[0], state[1] = armed, last
    return fired
