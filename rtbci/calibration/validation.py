"""The one way in which every method makes folds, validates, chooses and refits.

A fold is a part of the data that is left out of a fit, and then scores it.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Protocol, TypeVar

import numpy as np

from rtbci.calibration.parallel import run_searches
from rtbci.calibration.statistics import SIGNIFICANCE
from rtbci.core.settings import Settings
from rtbci.search.result import Watcher, part_of

FOLDS = 5
_MOST_IN_ONE_FOLD = 0.6  # as a share of a class's trials; with more, too little is left to learn

Data = TypeVar("Data")
Fit = TypeVar("Fit")


class Tested(Protocol):
    @property
    def p_value(self) -> float: ...


Candidate = TypeVar("Candidate", bound=Tested)


def folds_by_run(
    runs: np.ndarray, classes: np.ndarray, count: int = FOLDS, fewest_left: int = 1
) -> np.ndarray | None:
    """Each trial's fold if whole runs can be left out, which needs every class in each."""
    folds = np.unique(runs, return_inverse=True)[1] % count
    for each in np.unique(classes):
        sizes = np.bincount(folds[classes == each], minlength=folds.max() + 1)
        is_spread = sizes.all() and sizes.max() <= _MOST_IN_ONE_FOLD * sizes.sum()
        if not is_spread or sizes.sum() - sizes.max() < fewest_left:
            return None
    return folds


def folds_by_time(classes: np.ndarray, count: int = FOLDS) -> np.ndarray:
    """Each class's trials, which are in order of time, in even blocks."""
    folds = np.empty(len(classes), int)
    kinds, sizes = np.unique(classes, return_counts=True)
    for each, size in zip(kinds, sizes, strict=True):
        folds[classes == each] = np.arange(size) * min(count, sizes.min()) // size
    return folds


def folds_of_trials(
    runs: np.ndarray, classes: np.ndarray | None = None, count: int = FOLDS
) -> tuple[np.ndarray, str]:
    """Each trial's fold, by whole runs if it can be and else by time, and that in words."""
    fewest_left = 1 if classes is None else 2
    classes = np.zeros(len(runs)) if classes is None else classes
    by_run = folds_by_run(runs, classes, count, fewest_left)
    folds = folds_by_time(classes, count) if by_run is None else by_run
    return folds, described(folds.max() + 1, by_run is not None)


def described(count: int, is_by_run: bool) -> str:
    return (
        f"{count} {'sets of whole runs' if is_by_run else 'blocks of time'}, each left out in turn"
    )


def far_from(test: np.ndarray, runs: np.ndarray, times: np.ndarray, guard: float) -> np.ndarray:
    """Which epochs lie `guard` seconds or more from every tested one, and so may train."""
    places = times + runs * (times.max() - times.min() + 2 * guard)
    tested = np.sort(places[test])
    return np.searchsorted(tested, places - guard, "right") == np.searchsorted(
        tested, places + guard
    )


def fit_and_refit(
    fit: Callable[[Data, np.random.Generator, Watcher], Fit],
    everything: Data,
    trainings: Sequence[Data],
    settings: Settings,
    progress: tuple[float, float] = (0, 1),
) -> tuple[Fit, list[Fit]]:
    """The fit to keep, on everything, and one on what each fold leaves.

    Any search is part of `fit`, so that the folds score the whole procedure.
    """
    searches = [partial(fit, data) for data in (everything, *trainings)]
    watch = part_of(settings.watch, *progress)
    final, *others = run_searches(searches, settings.seed, settings.jobs, watch)
    return final, others


def needed_p(rivals: int) -> float:
    """The p below which one of so many candidates beats chance."""
    return SIGNIFICANCE / rivals


def choose(
    candidates: Mapping[str, Candidate],
    merit: Callable[[str], float | tuple[float, ...]],
    rivals: int | None = None,
) -> tuple[str, bool]:
    """The candidate to keep, of which the first wins a tie, and whether it beats chance.

    The bar is shared among all the `rivals`, since the best of them is picked.
    """
    bar = needed_p(rivals or len(candidates))
    real = [name for name, each in candidates.items() if each.p_value < bar]
    return max(real or candidates, key=merit), bool(real)
