"""How many false activations are allowed, and what that means for fitness and threshold."""

from dataclasses import dataclass

import numpy as np

from rtbci.calibration.switch.scoring import Tally, Truth
from rtbci.core.stream import Signal

_PUBLISHED_FP = 2.0  # percent of idle decisions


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

    def __str__(self) -> str:
        if self.per_minute is None:
            return f"{_PUBLISHED_FP:g}% of idle decisions"
        return f"{self.per_minute:g} a minute"

    def scaled(self, share: float) -> "Budget":
        return self if self.per_minute is None else Budget(share * self.per_minute)

    def surely_holds(self, tally: Tally) -> bool:
        """Whether the true false rate is within budget, allowing for how few minutes were seen."""
        if self.per_minute is None:
            return self.used(tally) <= 1
        return tally.false == 0 or tally.false_interval[1] <= self.per_minute

    def threshold(self, truth: Truth, times: Signal, levels: Signal, refractory: float) -> float:
        """Lower the threshold until the budget is in doubt; the last step before that."""
        candidates = thresholds_for(levels)
        chosen = candidates[0]
        for threshold in candidates:
            if not self.surely_holds(truth.tally(times, levels, threshold, refractory)):
                break
            chosen = threshold
        return float(chosen)


def thresholds_for(levels: Signal, count: int = 200) -> Signal:
    """From the highest level down to the median, closest together at the top."""
    return np.nanquantile(levels, 1 - np.append(0, np.geomspace(1e-4, 0.5, count)))
