"""Whether the start of a run is like its calibration's signal, and if not, the likely cause.

benchmarks/bench_likeness.py measures the limits, and says on which data they were chosen.
"""

from typing import Literal, NamedTuple

import numpy as np

from rtbci.core.scalp import scalp_position
from rtbci.core.signature import Signature
from rtbci.core.stream import Floats

Cause = Literal["reversed", "mirrored", "reference", "gain", "other"]

SECONDS = 20  # of sound signal at the start of a run
# In dB of power.
_BAD_ELECTRODE = 6.0
_GAIN, _SURE_GAIN = 7.0, 20.0  # the second is more than people differ by
_PATTERN = 1.9
_REFERENCE = 2.0
_TURN_IMPROVES = 0.15

_REFERENCE_STANDS_OUT = 1.8  # times the change between electrodes
_FEWEST_TO_TURN = 6  # electrodes with an opposite; among fewer, a turn often fits by chance
# What each does to (x, y), and the share of the misfit that undoing it may leave. A head's two
# sides are much alike, so there is less to gain by a mirror.
_TURNS: dict[Cause, tuple[tuple[int, int], float]] = {
    "reversed": ((-1, -1), 0.75),
    "mirrored": ((-1, 1), 0.85),
}


class Difference(NamedTuple):
    cause: Cause
    gain: float  # the run's amplitude, as a multiple of the calibration's


def difference(calibration: Signature, run: Signature) -> Difference | None:
    """None if they are alike, or have fewer than two sound electrodes in common."""
    names = [name for name in calibration.channels if name in run.channels]
    names = _sound(names, run.among(names) - calibration.among(names))
    before, now = calibration.among(names), run.among(names)
    change = now - before
    if np.isnan(change[:, 1:, 1:]).all():
        return None
    gain = float(_mean(change[:, 1:, 1:]))
    pattern = _mean(abs(change[:, 1:, 1:] - gain))
    reference = np.sqrt(_mean(_mean(_without_spectrum(change)[:, 0, 1:], axis=0) ** 2))
    cause: Cause | None = "gain" if abs(gain) > _SURE_GAIN else _turn(names, before, now)
    if cause is None:
        if pattern > _PATTERN:  # which neither a gain nor a reference can change
            cause = "other"
        elif abs(gain) > _GAIN:
            cause = "gain"
        elif reference > max(_REFERENCE, _REFERENCE_STANDS_OUT * pattern):
            cause = "reference"
    return Difference(cause, 10 ** (gain / 20)) if cause else None


def _sound(names: list[str], change: Floats) -> list[str]:
    """Without any electrode that has changed alone, which the watch on electrodes is there for."""
    rows = zip(names, _mean(change, axis=0)[1:], strict=True)
    own = {name: np.nanmedian(row) for name, row in rows if np.isfinite(row).any()}
    usual = np.median(list(own.values()) or [0])
    return [name for name, level in own.items() if abs(level - usual) <= _BAD_ELECTRODE]


def _turn(names: list[str], before: Floats, now: Floats) -> Cause | None:
    """The way of turning the cap that would explain most of the change, if any does."""
    places = np.array([scalp_position(name) or (np.nan, np.nan) for name in names])
    best, least = None, 1.0
    for cause, (turn, most) in _TURNS.items():
        own, opposite = np.nonzero(np.linalg.norm(places[:, None] * turn - places, axis=-1) < 0.01)
        if len(own) >= _FEWEST_TO_TURN:
            seen = _only(now, own)
            plain, turned = (_misfit(seen - _only(before, each)) for each in (own, opposite))
            if plain - turned > _TURN_IMPROVES and turned < min(least, most) * plain:
                best, least = cause, turned / plain
    return best


def _only(levels: Floats, electrodes: np.ndarray) -> Floats:
    places = [0, *(electrodes + 1)]
    return levels[:, places][:, :, places]


def _misfit(change: Floats) -> float:
    """The reference's pairs weigh as much as all the rest, since they show front and back best."""
    left = abs(_without_spectrum(change))
    return float(_mean(left[:, 1:, 1:]) + _mean(left[:, 0, 1:])) / 2


def _without_spectrum(change: Floats) -> Floats:
    return change - _mean(change[:, 1:, 1:], axis=(1, 2))[:, None, None]


@np.errstate(invalid="ignore")
def _mean(values: Floats, axis: int | tuple[int, ...] | None = None) -> Floats:
    """As nanmean, but with no warning where nothing is known."""
    return np.nansum(values, axis) / np.isfinite(values).sum(axis)
