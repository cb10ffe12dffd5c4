"""What every calibration asks of its recordings before it starts."""

import logging
from collections import Counter
from collections.abc import Sequence

import numpy as np

from rtbci.core.errors import InputError, listing
from rtbci.core.recording import Recording

logger = logging.getLogger(__name__)


def check_choice(option: str, value: str, allowed: Sequence[str]) -> None:
    if value not in allowed:
        raise InputError(f"{option} must be one of {listing(allowed)}; got {value!r}.")


def missing_events(recordings: Sequence[Recording], wanted: str, example: str) -> InputError:
    """The error for recordings that lack the events which a calibration learns from."""
    found = Counter(event.name for recording in recordings for event in recording.events)
    names = [name for name, _ in found.most_common() if not name.startswith("BAD")]
    if not names:
        return InputError(
            f"There are no {wanted} events, nor any others. Use a recording that has markers."
        )
    return InputError(
        f"There are no {wanted} events. The events found are "
        f"{listing(f'{name} ({found[name]})' for name in names)}. "
        f"Rename the right ones with --event, as in --event '{names[0]}={example}'."
    )


def usable_channels(recordings: Sequence[Recording]) -> list[str]:
    """The EEG channels that carry a signal in every recording. Warns of those left out."""
    _refuse_repeats(recordings)
    names = [
        name
        for name in recordings[0].info.eeg_names
        if all(name in recording.info.eeg_names for recording in recordings)
    ]
    dead = {name for recording in recordings for name in _dead_channels(recording)}
    if dropped := [name for name in names if name in dead]:
        logger.warning("Left out %s: flat, or with values that are not numbers.", listing(dropped))
    if len(dropped) == len(names):
        raise InputError(
            "No EEG channel carries a signal in all the recordings. Use recordings from one cap, "
            "and check them with `rtbci info`."
        )
    return [name for name in names if name not in dead]


def _refuse_repeats(recordings: Sequence[Recording]) -> None:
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


def _dead_channels(recording: Recording) -> list[str]:
    names = recording.info.eeg_names
    columns = recording.info.indices(names)
    changes, holes = np.zeros(len(names)), np.zeros(len(names))
    for chunk in recording.chunks():
        data = chunk.data[:, columns]
        finite = np.isfinite(data)
        # Where every channel is missing it is a gap, and no one channel's fault.
        holes += (~finite[finite.any(axis=1)]).sum(axis=0)
        changes += (data[1:] != data[:-1]).sum(axis=0)
    dead = (holes > 0) | (changes < 0.001 * recording.sample_count)
    return [name for name, is_dead in zip(names, dead, strict=True) if is_dead]
