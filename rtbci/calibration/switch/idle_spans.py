"""The stretches of a recording in which the person is known not to have attempted anything."""

from bisect import bisect_left

from rtbci.calibration.bad_spans import Span
from rtbci.core import events as names
from rtbci.core.events import Event
from rtbci.core.recording import Recording

_SHORTEST = 4.0  # seconds; a detector needs most of that to fill
_LONGEST_BREAK = 10.0  # seconds between two selections of one stretch of spelling
_INTERRUPTIONS = (names.MOVE, names.CATCH, names.BLOCK_MOVE, names.BAD_TRIAL, *names.PAUSES)
_TURNS = (*_INTERRUPTIONS, names.BLOCK_IDLE, names.TRIAL_END, names.RUN_END)


def idle_spans(recording: Recording) -> list[Span]:
    """Idle blocks, `cue/rest` trials and copy spelling. Whatever was interrupted is left out."""
    turns = [
        event
        for event in recording.events
        if event.name in _TURNS or event.name.startswith((names.CUE, names.SELECT))
    ]
    # A trial ends at the very time at which the next begins.
    turns.sort(key=lambda event: (event.time, event.name != names.TRIAL_END))
    flashes = [event.time for event in recording.events if event.name.startswith(names.FLASH)]
    spans: list[Span] = []
    is_spelling = False
    turns += [Event(recording.span[1], "")] * 2
    for turn, end, after in zip(turns, turns[1:], turns[2:], strict=False):
        if turn.name == names.TRIAL_END:
            continue
        was_spelling, is_spelling = is_spelling, False
        if end.name in _INTERRUPTIONS or after.name == names.BAD_TRIAL:
            continue
        if turn.name == names.BLOCK_IDLE and end.name == names.TRIAL_END:
            spans.append((turn.time, end.time))
        elif turn.name == names.CUE + names.REST:
            spans.append((turn.time, min(turn.time + turn.duration, end.time)))
        elif turn.name.startswith(names.SELECT) and turn.name != names.SELECT + names.FREE:
            last = max([turn.time, *flashes[: bisect_left(flashes, end.time)][-1:]])
            goes_on = was_spelling and turn.time - spans[-1][1] <= _LONGEST_BREAK
            spans.append((spans.pop()[0] if goes_on else turn.time, last))
            is_spelling = True
    return [(start, stop) for start, stop in spans if stop - start >= _SHORTEST]
