"""Two tests for each decoder: does it beat chance today, and is it worse than it was?"""

import math
from typing import NamedTuple

import numpy as np
from scipy import special, stats

from rtbci.calibration.statistics import auc_interval
from rtbci.core.stream import Floats
from rtbci.tasks.fit.verdict import UNSURE, Fit, verdict_of

_SIGNIFICANCE = 0.05
# A calibration's own figures are uncertain and no two days are alike, so this much is still usual.
_USUAL_SHARE = 0.8  # of the speller's separation, or the switch's hit rate
_FEWEST_FALSE = 1.0  # a minute, however few the calibration saw
_FEWEST_TARGETS = 5


class Attempts(NamedTuple):
    prompts: int
    hits: int
    window: float  # seconds around a prompt in which an activation is a hit
    false: int
    idle_seconds: float  # outside those windows


def auc_of(separation: float) -> float:
    """Of two normal distributions that lie so many standard deviations apart."""
    return float(special.ndtr(separation / math.sqrt(2)))


def speller_fit(time: float, scores: Floats, is_target: np.ndarray, usual: float) -> Fit:
    """`usual` is the calibration's AUC."""
    targets, others = scores[is_target], scores[~is_target]
    if min(len(targets), len(others)) < _FEWEST_TARGETS:
        return Fit(time, "speller", UNSURE, None, usual, "Too few flashes had a sound signal.")
    test = stats.mannwhitneyu(targets, others, alternative="greater")
    auc = float(test.statistic) / (len(targets) * len(others))
    low, high = _bounds(auc, auc_interval(scores, is_target, np.arange(len(scores))))
    least = special.ndtr(_USUAL_SHARE * special.ndtri(min(usual, 0.99)))
    figures = (
        f"It told the counted flashes from the rest {auc:.0%} of the time (between {low:.0%} and "
        f"{high:.0%}); {usual:.0%} is usual, and 50% is chance."
    )
    verdict = verdict_of(test.pvalue < _SIGNIFICANCE, high < least)
    return Fit(time, "speller", verdict, round(auc, 4), round(usual, 4), figures)


def _bounds(auc: float, symmetric: tuple[float, float]) -> Floats:
    """On the scale of the separation, since an AUC near 1 can fall further than it can rise."""
    centre = special.ndtri(np.clip(auc, 0.001, 0.999))
    margin = max(auc - symmetric[0], symmetric[1] - auc) / stats.norm.pdf(centre)
    return np.asarray(special.ndtr([centre - margin, centre + margin]))


def switch_fit(time: float, made: Attempts, usual: float, usual_false: float) -> Fit:
    """`usual` is the calibration's hit rate, and `usual_false` its false activations a minute."""
    if not made.prompts:
        return Fit(time, "switch", UNSURE, None, usual, "No attempt had a sound signal.")
    minutes, allowed = max(made.idle_seconds, 1.0) / 60, max(usual_false, _FEWEST_FALSE)
    chance = -math.expm1(-max(allowed, made.false / minutes) * made.window / 60)
    is_above_chance = stats.binom.sf(made.hits - 1, made.prompts, chance) < _SIGNIFICANCE
    is_dull = stats.binom.cdf(made.hits, made.prompts, _USUAL_SHARE * usual) < _SIGNIFICANCE
    is_jumpy = stats.poisson.sf(made.false - 1, allowed * minutes) < _SIGNIFICANCE
    figures = (
        f"It caught {made.hits} of {made.prompts} attempts, where {usual:.0%} is usual. False "
        f"activations in {made.idle_seconds:.0f} s between them: {made.false}."
    )
    verdict = verdict_of(is_above_chance, is_dull or is_jumpy)
    return Fit(
        time, "switch", verdict, round(made.hits / made.prompts, 4), round(usual, 4), figures
    )
