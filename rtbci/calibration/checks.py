"""What every calibration asks of its recordings before it starts."""

from collections import Counter
from collections.abc import Sequence
from itertools import combinations
from typing import TypeVar

import numpy as np

from rtbci.core.errors import InputError, listing
from rtbci.core.events import FLASH, NONTARGET, TARGET
from rtbci.core.recording import Recording
from rtbci.core.stream import Signal

Kind = TypeVar("Kind")

FEWEST_MOVEMENTS = 10
FEWEST_TARGETS = 20
_COMPARED, _ALIKE, _MOST_COMPARED = 6, 0.8, 30  # seconds, their agreement, and recordings


def checked_model(model: object, kind: type[Kind], words: str) -> Kind:
    if not isinstance(model, kind):
        raise InputError(
            f"This {type(model).__name__} is no model of a {words}. Give `outcome.model` or "
            "`profile.load(kind).model` from such a calibration."
        )
    return model


def missing_events(recordings: Sequence[Recording], wanted: str, example: str) -> InputError:
    """The error for recordings that lack the events which a calibration learns from."""
    found = Counter(event.name for recording in recordings for event in recording.events)
    names = [
        name for name, _ in found.most_common() if not name.upper().startswith(("BAD", "EDGE"))
    ]
    if not names:
        return InputError(
            f"There are no {wanted} events, nor any others. Use a recording that has markers."
        )
    pairs = likely_names({name: found[name] for name in names}, example) or {"OLD": example}
    options = " and ".join(f"--event '{old}={new}'" for old, new in pairs.items())
    return InputError(
        f"There are no {wanted} events. The events found are "
        f"{listing(f'{name} ({found[name]})' for name in names)}. "
        f"Rename the right ones with --event, as in {options}."
    )


def likely_names(counts: dict[str, int], example: str) -> dict[str, str]:
    """Only what the counts, commonest first, leave little doubt of. A wrong hint gets followed."""
    if example != FLASH + TARGET:
        return dict.fromkeys(counts, example) if len(counts) == 1 else {}
    (common, most), (rare, fewer), (_, rest) = [*counts.items(), ("", 0), ("", 0)][:3]
    is_oddball = fewer >= 20 and 2.5 * fewer <= most <= 15 * fewer and rest < fewer / 4
    return {rare: example, common: FLASH + NONTARGET} if is_oddball else {}


def refuse_repeats(recordings: Sequence[Recording]) -> None:
    seen = set()
    for recording in recordings:
        if not recording.segments:
            raise InputError(f"{recording.info.name} holds no samples. Leave it out.")
        middle = recording.segments[0].row + recording.segments[0].length // 2
        mark = recording.segments, recording.samples[middle : middle + 64].tobytes()
        if mark in seen:
            raise InputError(
                f"{recording.info.name} is given twice, or is a copy of another of the files, so "
                "no score could be held out. Give each recording once."
            )
        seen.add(mark)
    for one, other in combinations(recordings, 2) if len(recordings) <= _MOST_COMPARED else ():
        if _begin_alike(one, other):
            cure = "Give each recording once."
            if one.info.is_simulated:
                cure = "Record each simulated run with its own --connect sitting=N."
            names = (each.path.name if each.path else each.info.name for each in (one, other))
            raise InputError(
                f"{' and '.join(names)} begin with the same signal, so no score could be held "
                f"out. {cure}"
            )


def _start(recording: Recording, rows: int) -> Signal:
    first = recording.segments[0].row
    return recording.samples[first : first + rows]


def _begin_alike(one: Recording, other: Recording) -> bool:
    """By the phases from 2 to 30 Hz, which neither hum nor drift can make agree."""
    rate = one.info.rate
    rows, names = round(_COMPARED * rate), one.info.eeg_names[:5]
    if other.info.rate != rate or not names or not set(names) <= set(other.info.names):
        return False
    if min(each.segments[0].length for each in (one, other)) < rows:
        return False
    starts = (_start(each, rows)[:, each.info.indices(names)] for each in (one, other))
    steps = (
        np.diff(np.nan_to_num(each), axis=0) * np.hanning(rows - 1)[:, None] for each in starts
    )
    first, second = (np.fft.rfft(each, axis=0)[2 * _COMPARED : 30 * _COMPARED] for each in steps)
    agreement = np.real(first * second.conj()) / (np.abs(first * second) + 1e-30)
    return bool(np.median(agreement.mean(axis=0)) > _ALIKE)
