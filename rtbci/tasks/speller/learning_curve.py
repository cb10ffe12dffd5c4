"""How well the flashes so far can be told apart, and what more of them would add."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy import special, stats

from rtbci.calibration.statistics import SIGNIFICANCE, separation_with_more
from rtbci.calibration.validation import FOLDS, folds_by_time
from rtbci.core.stream import Floats, Signal
from rtbci.decoders.p300.discriminants import Linear

# Calibration leaves out whole selections, and learns how far to trust the scores from the rest.
FEWEST_SELECTIONS, FEWEST_TARGETS = FOLDS, 48
_GOOD_AUC = 0.9  # below it every flash is worth having
_LITTLE_AUC = 0.01


@dataclass(frozen=True)
class LearningCurve:
    """`auc` is held out. `signal` is D^2, and `noise` is c for a fit to all the flashes."""

    selections: int
    targets: int
    others: int
    auc: float
    signal: float
    noise: float

    @classmethod
    def of(cls, epochs: Signal, is_target: np.ndarray, selection: np.ndarray) -> Self:
        """`selection` numbers each flash's selection, of which there must be two or more."""
        numbers, selection = np.unique(selection, return_inverse=True)
        folds = folds_by_time(np.zeros(len(numbers)))[selection]
        held_out, seen = np.empty(len(epochs)), []
        for test in (folds == fold for fold in np.unique(folds)):
            scores = Linear.fit(epochs[~test], is_target[~test], structured=True).scores(epochs)
            others = scores[~test & ~is_target]
            held_out[test] = (scores[test] - others.mean()) / others.std()
            seen.append(_separation(scores[~test], is_target[~test]))
        old, new = float(np.mean(seen)), max(_separation(held_out, is_target), 0.0)
        noise = max(old * (old - new), 0.0) * (1 - 1 / len(seen))
        targets, others = int(is_target.sum()), int((~is_target).sum())
        wins = stats.mannwhitneyu(held_out[is_target], held_out[~is_target]).statistic
        auc = float(wins / (targets * others))
        return cls(len(numbers), targets, others, auc, old * new, noise)

    @property
    def can_be_judged(self) -> bool:
        return self.selections >= FEWEST_SELECTIONS and self.targets >= FEWEST_TARGETS

    @property
    def is_real(self) -> bool:
        """Whether the AUC beats chance. Cross-validation can double its variance."""
        variance = 2 * (self.targets + self.others + 1) / (12 * self.targets * self.others)
        return bool(special.ndtr((0.5 - self.auc) / np.sqrt(variance)) < SIGNIFICANCE / 2)

    def is_level(self, times: float) -> bool:
        """Whether so many times the flashes would add little."""
        return self.gain(times) <= _LITTLE_AUC

    def is_enough(self, planned: int) -> bool:
        """Whether the rest of the `planned` selections can be spared."""
        is_good = self.can_be_judged and self.auc >= _GOOD_AUC
        return is_good and self.is_level(planned / self.selections)

    def gain(self, times: float) -> float:
        """The AUC that would be added by having so many times the flashes."""
        now, then = (separation_with_more(self.signal, self.noise, n) for n in (1, times))
        return float(special.ndtr(then / np.sqrt(2)) - special.ndtr(now / np.sqrt(2)))


def _separation(scores: Floats, is_target: np.ndarray) -> float:
    target, other = scores[is_target], scores[~is_target]
    return float((target.mean() - other.mean()) / np.sqrt((target.var() + other.var()) / 2))
