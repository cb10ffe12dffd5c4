"""Things that happen at a moment of a recording, and the names that rtbci understands."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

MOVE = "move"
SELECT = "select/"  # then the choice attended, IDLE or FREE
IDLE, FREE = "idle", "free"
FLASH = "flash/"  # then its code, or TARGET or NONTARGET
TARGET, NONTARGET = "target", "nontarget"
ATTEND = "attend/"  # then flash codes; told to a simulated participant, and never recorded
WILL_MOVE = ATTEND + "move"  # the same; the person moves once the event's duration has passed
WILL_ATTEMPT = ATTEND + "attempt"  # the same, where the task marks the onset and not the person
CUE, REST = "cue/", "rest"
BLOCK_MOVE, BLOCK_IDLE = "block/move", "block/idle"  # the person is asked to move at will, or not
BAD_TRIAL = "BAD_trial"  # the latest trial is not to be used
PAUSE, RESUME = "pause", "resume"
ARM, DISARM = "arm", "disarm"
SENSITIVITY = "sensitivity/"  # then a step along the switch's ROC, where 0 is as calibrated
MORE, LESS = SENSITIVITY + "more", SENSITIVITY + "less"
SCAN = "scan/"  # then the number of the place lit, or "end"
LATE = "late frame"  # the stimulus at this time was late by the event's duration
BOUNDARY = "BAD boundary"
GAP = "BAD_gap"
STALE = "BAD_stale"  # samples that came too late to act on, for the event's duration
QUALITY = "quality/"  # then CHANNEL/STATE, whenever a channel's state changes
ALARM = "alarm/"  # then silent, loss, disk, ...; ALARM + "over/" + the same once it has passed


@dataclass(frozen=True, order=True)
class Event:
    """`time` is in seconds from the source's first sample, and `duration` in seconds."""

    time: float
    name: str
    duration: float = 0.0


def renamed(events: Iterable[Event], names: Mapping[str, str]) -> tuple[Event, ...]:
    return tuple(replace(event, name=names.get(event.name, event.name)) for event in events)
