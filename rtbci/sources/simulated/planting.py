"""Adds simulated artefacts to any recording, to test what a calibration makes of them."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np

from rtbci.core.errors import InputError, listing
from rtbci.core.recording import Recording
from rtbci.sources.simulated.artefacts import EYE_MOVEMENTS, Artefact, eye_movement, jaw_clench

_SIZES = (0.7, 1.3)  # of each artefact, over the mean


def with_eye_movements(
    recording: Recording, onsets: Sequence[float], kind: str, microvolts: float, seed: int = 0
) -> Recording:
    """`kind` is up, aside or blink. `microvolts` is the mean peak at Fp1, or at F7 if aside."""
    if kind not in EYE_MOVEMENTS:
        raise InputError(f"An eye movement is one of {listing(EYE_MOVEMENTS)}; got {kind!r}.")
    names, rng = recording.info.names, np.random.default_rng(seed)
    return _with(
        recording, (eye_movement(names, kind, t, microvolts * rng.uniform(*_SIZES)) for t in onsets)
    )


def with_jaw_clenches(
    recording: Recording,
    onsets: Sequence[float],
    microvolts: float,
    seed: int = 0,
    *,
    seconds: float = 0.5,
) -> Recording:
    """Each is held for `seconds`.

    `microvolts` is the mean RMS at T7 and T8, if the cap had them.
    """
    if not 0 <= seconds <= 600:
        raise InputError(f"A clench lasts from 0 to 600 s; got {seconds:g}.")
    names, rate, rng = recording.info.names, recording.info.rate, np.random.default_rng(seed)
    return _with(
        recording,
        (
            jaw_clench(names, rate, t, microvolts * rng.uniform(*_SIZES), rng, seconds)
            for t in onsets
        ),
    )


def _with(recording: Recording, artefacts: Iterable[Artefact]) -> Recording:
    samples = np.array(recording.samples[:], float)
    times = np.full(len(samples), np.nan)  # rows under a gap stay as they are
    for part in recording.segments:
        times[part.row : part.row + part.length] = np.arange(part.start, part.stop)
    times /= recording.info.rate
    for artefact in artefacts:
        rows = (artefact.course.start <= times) & (times < artefact.course.stop)
        samples[rows] += artefact.at(times[rows])
    return replace(recording, samples=samples)
