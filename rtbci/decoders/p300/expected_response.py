"""What a target's response may look like before anything is known of the person.

The waves are the textbook N200 and P300. Nothing is fitted, but their places and the sizes of the
departures were chosen with real recordings in view.
"""

from collections.abc import Sequence

import numpy as np
from scipy.signal import sosfilt

from rtbci.core.scalp import scalp_position
from rtbci.core.stream import Floats
from rtbci.decoders.p300.epochs import BAND, LENGTH
from rtbci.dsp.filters import butterworth

_TIMES = np.arange(LENGTH) / BAND.rate
# Each wave's latency and width in seconds, its size in microvolts, and its place and reach.
_WAVES = (
    (0.2, 0.03, -3.5, (-0.47, -0.65), 0.3),  # N200, over each side of the visual cortex
    (0.2, 0.03, -3.5, (0.47, -0.65), 0.3),
    (0.33, 0.08, 4.0, (0.0, -0.2), 0.7),  # P300
)
_SMOOTH_SECONDS, _SMOOTH_SCALP = 0.03, 0.5
_PEAK, _BEFORE, _AFTER = 0.22, 0.09, 0.25  # seconds: when people differ most from those waves
_DEPARTURE = 1.0  # microvolts, by how much they do
_OWN_SHARE = 0.2  # of that variance, which an electrode shares with no other
_MOST_ELECTRODES = 12
_USUAL = ("PO7", "PO8", "Pz", "Cz", "Oz", "Fz", "P3", "P4", "O1", "O2", "CPz", "FCz")


def usual_electrodes(names: Sequence[str]) -> list[str]:
    """Up to twelve, each the nearest that is left to a place where the response shows."""
    left, chosen = list(names), []
    for wanted in map(scalp_position, _USUAL[: min(len(left), _MOST_ELECTRODES)]):
        left.sort(key=lambda n: np.hypot(*np.subtract(scalp_position(n) or (9, 9), wanted or 0)))
        chosen.append(left.pop(0))
    return [name for name in names if name in chosen]


def expected_response(names: Sequence[str]) -> Floats:
    """(channels, samples), as the speller's filters pass it. Nothing at an unnamed electrode."""
    places = np.array([scalp_position(name) or (9.0, 9.0) for name in names])
    response = sum(
        np.outer(size * _bell(np.hypot(*(places - at).T) / reach), _bell((_TIMES - peak) / width))
        for peak, width, size, at, reach in _WAVES
    )
    sections = [
        butterworth(BAND.rate, BAND.low, None, 2),
        butterworth(BAND.rate, None, BAND.high, 4),
    ]
    return np.asarray(sosfilt(np.vstack(sections), response))


def departures(names: Sequence[str]) -> Floats:
    """(channels, samples, shapes). A person differs by each shape times a standard normal."""
    places = np.array([scalp_position(name) or (0.0, -0.3) for name in names])
    is_placed = np.array([scalp_position(name) is not None for name in names])
    own = np.where(is_placed, _OWN_SHARE, 0.3)
    over_scalp = _bell(np.linalg.norm(places[:, None] - places, axis=-1) / _SMOOTH_SCALP)
    over_scalp = over_scalp * np.sqrt(np.outer(1 - own, 1 - own)) + np.diag(own)
    sizes = _bell((_TIMES - _PEAK) / np.where(_TIMES < _PEAK, _BEFORE, _AFTER))
    over_time = _bell((_TIMES[:, None] - _TIMES) / _SMOOTH_SECONDS) * np.outer(sizes, sizes)
    shapes = np.einsum("ca,sb->csab", _root(over_scalp), _root(over_time)[:, -14:])
    return np.asarray(_DEPARTURE * shapes.reshape(len(names), LENGTH, -1))


def _bell(values: Floats) -> Floats:
    return np.exp(-np.square(values) / 2)


def _root(covariance: Floats) -> Floats:
    powers, axes = np.linalg.eigh(covariance)
    return np.asarray(axes * np.sqrt(powers.clip(0)))
