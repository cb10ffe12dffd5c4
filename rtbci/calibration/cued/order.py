"""Whether the classes could be told apart by when they were recorded."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np
from scipy import stats

from rtbci.calibration.controls.verdict import Finding
from rtbci.calibration.cued.trials import CONFOUNDED, Trial, folds_of
from rtbci.calibration.statistics import SIGNIFICANCE
from rtbci.reports.content import Caution, percent

_CURE = "Drift, drowsiness or drying gel could give the same score. Record them in mixed order."
_AS_GOOD = 0.05  # of accuracy
_TELLING = 0.4  # of the way from chance to perfect


def order_findings(trials: Sequence[Trial], was_cut: bool, accuracy: float) -> list[Finding]:
    """`was_cut` says that long trials were cut into parts, for want of others.

    `accuracy` is the model's, held out.
    """
    if was_cut:
        return [Finding(CONFOUNDED)]
    runs = [
        [trial.label for trial in own]
        for _, own in groupby(sorted(trials, key=lambda t: (t.run, t.start)), lambda t: t.run)
    ]
    orders = {tuple(label for label, _ in groupby(labels)) for labels in runs}
    if not (mixed := [order for order in orders if len(order) > 1]):
        # Files say nothing sure of when they were recorded, so this can only be a caution.
        return [Finding(Caution("order", f"Each class has recordings of its own. {_CURE}"))]
    if len(mixed) > 1 or len(set(mixed[0])) < len(mixed[0]):
        return _clock_findings(trials, accuracy)
    text = f"The classes were cued one after the other, always as {', '.join(mixed[0])}. {_CURE}"
    return [Finding(Caution("order", text), explains=len(orders) == 1)]


def _clock_findings(trials: Sequence[Trial], accuracy: float) -> list[Finding]:
    """Scores a rival that knows only the clock: it names the class of the nearest training
    trial.
    """
    runs, starts, labels = (
        np.array([getattr(t, n) for t in trials]) for n in ("run", "start", "label")
    )
    folds = folds_of(trials)[0]
    times = starts + runs * 2 * (starts.max() + 1)
    is_right = np.empty(len(trials), bool)
    for test in (folds == fold for fold in np.unique(folds)):
        nearest = np.abs(times[test, None] - times[~test]).argmin(axis=1)
        is_right[test] = labels[~test][nearest] == labels[test]
    classes = np.unique(labels)
    by_clock = float(np.mean([is_right[labels == each].mean() for each in classes]))
    chance = 1 / len(classes)
    repeats = int((labels[1:] == labels[:-1]).sum())
    by_luck = float(np.square(np.unique(labels, return_counts=True)[1] / len(labels)).sum())
    is_blocked = stats.binom.sf(repeats - 1, len(labels) - 1, by_luck) < SIGNIFICANCE
    if not is_blocked or by_clock < chance + _TELLING * (1 - chance):
        return []
    text = (
        f"The classes came in blocks, so the time alone names {percent(by_clock)} of them. {_CURE}"
    )
    return [Finding(Caution("order", text), explains=by_clock >= accuracy - _AS_GOOD)]
