"""How many false activations are allowed, and what that means for fitness and threshold."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from rtbci.calibration.switch.scoring import Tally, TrueMovements
from rtbci.core.stream import Floats

_PUBLISHED_FP = 2.0  # percent of idle decisions


class Margin(NamedTuple):
    """How sure it must be that the true false rate is within `tolerance` times the budget."""

    confidence: float
    tolerance: float


@dataclass(frozen=True)
class Budget:
    """False activations a minute of idle time, or None for the paper's 2% of idle decisions."""

    per_minute: float | None

    def used(self, tally: Tally) -> float:
        """1 when the tally is just within the budget."""
        if self.per_minute is None:
            return 100 * tally.false_decision_rate / _PUBLISHED_FP
        return tally.false_per_minute / self.per_minute

    def fitness(self, tally: Tally) -> float:
        """The published fitness, in percent, with the budget in the place of FP = 2%."""
        tp, fp = 100 * tally.hit_rate, _PUBLISHED_FP * self.used(tally)
        if fp <= 2:
            return tp
        return tp - 20 * fp if fp <= 3 else 0.1 * tp

    def hits_around(self, tallies: Sequence[Tally], shares: Iterable[float]) -> float:
        """The best hit rate within each of those shares of the budget, averaged, in percent."""
        best = [
            max((t.hit_rate for t in tallies if self.used(t) <= share), default=0.0)
            for share in shares
        ]
        return 100 * float(np.mean(best))

    def __str__(self) -> str:
        if self.per_minute is None:
            return f"{_PUBLISHED_FP:g}% of idle decisions"
        return f"{self.per_minute:g} a minute"

    def scaled(self, share: float) -> "Budget":
        return self if self.per_minute is None else Budget(share * self.per_minute)

    def surely_holds(self, tally: Tally, margin: Margin) -> bool:
        """Whether the true false rate is expected within the budget, and within the margin too.

        The fewer the minutes seen, the further below the budget the tally must be.
        """
        if self.per_minute is None:
            return self.used(tally) <= 1
        allowed = self.per_minute * tally.idle_seconds / 60
        at_worst = special.gammaincinv(tally.false + 1, margin.confidence)
        return tally.false == 0 or max(tally.false + 1, at_worst / margin.tolerance) <= allowed

    def threshold(
        self, truth: TrueMovements, times: Floats, levels: Floats, refractory: float, margin: Margin
    ) -> float:
        """Lower the threshold until the budget is in doubt; the last step before that."""
        candidates = thresholds_for(levels)
        chosen = candidates[0]
        for threshold in candidates:
            if not self.surely_holds(truth.tally(times, levels, threshold, refractory), margin):
                break
            chosen = threshold
        return float(chosen)


def thresholds_for(levels: Floats, count: int = 200) -> Floats:
    """From the highest level down to the median, closest together at the top."""
    return np.nanquantile(levels, 1 - np.append(0, np.geomspace(1e-4, 0.5, count)))
