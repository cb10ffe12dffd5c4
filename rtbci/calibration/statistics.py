"""Confidence intervals, all at 95%, and the bar that a calibration must clear."""

from scipy import special

SIGNIFICANCE = 0.01  # the chance that a calibration on noise is accepted


def share_interval(successes: float, trials: float) -> tuple[float, float]:
    """Clopper and Pearson's exact interval for a proportion."""
    failures = trials - successes
    low = special.betaincinv(successes, failures + 1, 0.025) if successes > 0 else 0.0
    high = special.betaincinv(successes + 1, failures, 0.975) if failures > 0 else 1.0
    return float(low), float(high)


def rate_interval(count: int, exposure: float) -> tuple[float, float]:
    """Garwood's exact interval for the rate of a Poisson process."""
    low = special.gammaincinv(count, 0.025) if count else 0.0
    return float(low / exposure), float(special.gammaincinv(count + 1, 0.975) / exposure)


def auc_interval(auc: float, positives: int, negatives: int) -> tuple[float, float]:
    """By Hanley and McNeil's standard error."""
    variance = (
        auc * (1 - auc)
        + (positives - 1) * (auc / (2 - auc) - auc**2)
        + (negatives - 1) * (2 * auc**2 / (1 + auc) - auc**2)
    ) / (positives * negatives)
    margin = 1.96 * max(variance, 0) ** 0.5
    return max(auc - margin, 0.0), min(auc + margin, 1.0)
