"""How a classifier's scores behave within a selection, as learned from held-out flashes."""

from typing import Self

import numpy as np
from pydantic import Field

from rtbci.core.stream import Floats
from rtbci.decoders.base import Parameters

_REACH = 0.6  # seconds over which one flash's score tells of a later one's
_MOST_LAGS = 6
_PRIOR_SPREAD = 0.15  # of each effect, as a share of the target's own


class ScoreModel(Parameters):
    """A score, less `level` and over `spread`, is the sum of four parts.

    They are `echoes` times the scores before it; `separation` times `overlaps`, for each of it and
    the flashes before it that was a target; `separation` times `neighbours` if it lit the place
    beside the target; and noise of deviation 1. `level` is that of a person who attends to nothing.
    """

    level: float
    spread: float = Field(gt=0)
    separation: float = Field(gt=0)
    doubt: float = Field(default=0.3, gt=0)  # the standard error of the separation's logarithm
    interval: float = 0.0  # seconds from one flash to the next, at which the lags hold
    echoes: tuple[float, ...] = ()
    overlaps: tuple[float, ...] = (1.0,)
    neighbours: float = 0.0

    @classmethod
    def guessed(cls, scores: Floats, is_target: np.ndarray) -> Self:
        """From log likelihood ratios of the training flashes, where only the spread is honest."""
        spread = float(scores[~is_target].std()) + 1e-9
        level = spread**2 * (float(is_target.mean()) - 0.5)
        return cls(level=level, spread=spread, separation=spread)

    @classmethod
    def fit(
        cls,
        scores: Floats,
        is_target: np.ndarray,
        is_beside: np.ndarray,
        times: Floats,
        share: float,
    ) -> Self:
        """The scores are held out, and in the order of their flashes' `times`.

        `share` is that of targets when every place is flashed alike.
        """
        steps = np.abs(np.diff(times))
        interval = float(np.median(steps))
        lags = int(np.clip(_REACH / max(interval, 1e-3), 0, _MOST_LAGS))
        level = float(share * scores[is_target].mean() + (1 - share) * scores[~is_target].mean())
        size = float(scores[~is_target].std()) + 1e-9
        values = (scores - level) / size
        values = values.clip(-4, values[is_target].mean() + 4)
        targets = is_target - share
        stretch = np.append(0, np.cumsum(steps > 2 * interval))

        def earlier(series: Floats, lag: int) -> Floats:
            return np.where(np.roll(stretch, lag) == stretch, np.roll(series, lag), 0)

        columns = [targets, is_beside - is_beside.mean()]
        columns += [earlier(each, n + 1) for each in (targets, values) for n in range(lags)]
        design = np.array(columns).T
        rough = max(values[is_target].mean() - values[~is_target].mean(), 0.3)
        spreads = np.r_[100, [_PRIOR_SPREAD * rough] * (1 + lags), [2 * _PRIOR_SPREAD] * lags]
        weights = np.linalg.solve(design.T @ design + np.diag(spreads**-2.0), design.T @ values)
        noise = float((values - design @ weights).std()) + 1e-9
        effect = max(float(weights[0]), 0.05)
        return cls(
            level=level,
            spread=size * noise,
            separation=effect / noise,
            doubt=float(min(np.hypot(noise / effect / np.sqrt(targets @ targets), 0.1), 1)),
            interval=interval,
            echoes=tuple(weights[2 + lags :].tolist()),
            overlaps=(1.0, *(weights[2 : 2 + lags] / effect).clip(-1, 1).tolist()),
            neighbours=float(np.clip(weights[1] / effect, 0, 0.6)),
        )

    def rescaled(self, scores: Floats, is_target: np.ndarray, share: float) -> Self:
        """With the same lags, for the held-out scores of a classifier that was fitted again."""
        target, other = scores[is_target], scores[~is_target]
        spread = float(np.sqrt(share * target.var() + (1 - share) * other.var())) + 1e-9
        update = {
            "level": float(share * target.mean() + (1 - share) * other.mean()),
            "spread": spread,
            "separation": max(float(target.mean() - other.mean()) / spread, 0.05),
        }
        return self.model_copy(update=update)
