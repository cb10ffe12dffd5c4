"""A real recording of rest, as the background to which the simulated responses are added."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from rtbci.core.errors import InputError, listing
from rtbci.core.recording import Recording
from rtbci.core.stream import Floats, Signal
from rtbci.dsp.resampling import Resampler
from rtbci.sources.simulated.background import rhythm_weights
from rtbci.sources.simulated.physiology import Physiology

_ALPHA, _BETA = (8.0, 13.0), (15.0, 30.0)  # Hz
_SHORTEST = 2.0  # seconds


class RealBackground:
    """Its longest unbroken stretch, once: repeated noise would flatter a held-out score."""

    def __init__(
        self, rest: Recording, body: Physiology, names: Sequence[str], places: Floats, rate: float
    ) -> None:
        self._rows = _longest_stretch(rest, names, rate)
        self.length: float = len(self._rows)
        self._taken = 0
        alpha, beta = (_band(self._rows, band, rate) for band in (_ALPHA, _BETA))
        self._rhythms = [
            (beta if "beta" in name else alpha, weights)
            for name, weights in rhythm_weights(body, places).items()
        ]

    def take(self, gains: Signal) -> Signal:
        """The next samples. A gain scales the person's own rhythm, around that rhythm's place."""
        rows = slice(self._taken, self._taken + len(gains))
        self._taken = rows.stop
        data = self._rows[rows].copy()
        for (band, weights), gain in zip(self._rhythms, gains.T, strict=True):
            data += np.outer(gain - 1, weights) * band[rows]
        return data


def _longest_stretch(rest: Recording, names: Sequence[str], rate: float) -> Signal:
    if missing := [name for name in names if name not in rest.info.names]:
        raise InputError(
            f"The background lacks {listing(missing)}. Choose among its electrodes, "
            f"{listing(rest.info.eeg_names)}."
        )
    rows = np.zeros((0, len(names)))
    if part := max(rest.segments, key=lambda part: part.length, default=None):
        rows = np.array(rest.samples[part.row : part.row + part.length], float)
        rows = rows[:, rest.info.indices(names)]
    # Files are often padded with a flat end.
    rows = rows[: np.flatnonzero(np.diff(rows, axis=0).any(axis=1)).max(initial=-2) + 2]
    if len(rows) < _SHORTEST * rest.info.rate or not np.isfinite(rows).all():
        raise InputError(
            f"The background needs {_SHORTEST:g} s or more of unbroken signal, with no missing "
            "values. Give another recording."
        )
    if rate == rest.info.rate:
        return rows
    # The resampler starts from zero, and would ring on an electrode's offset.
    return Resampler(rest.info.rate, rate)(np.ascontiguousarray(rows - rows[0])) + rows[0]


def _band(rows: Signal, band: tuple[float, float], rate: float) -> Signal:
    """Without a shift of phase, so that taking it away leaves less."""
    if band[1] >= rate / 2:
        return np.zeros_like(rows)
    return signal.sosfiltfilt(signal.butter(3, band, "band", fs=rate, output="sos"), rows, axis=0)
