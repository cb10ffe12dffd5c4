"""A simulated participant, with a personal physiology, who answers events."""

from rtbci.sources.simulated.participant import DEFAULT_ELECTRODES, DEFAULT_RATE, Participant
from rtbci.sources.simulated.physiology import Physiology
from rtbci.sources.simulated.source import SimulatedSource, simulate_recording, sitting_of
from rtbci.sources.simulated.traits import Traits

__all__ = [
    "DEFAULT_ELECTRODES",
    "DEFAULT_RATE",
    "Participant",
    "Physiology",
    "SimulatedSource",
    "Traits",
    "simulate_recording",
    "sitting_of",
]
