"""Splitting recordings so that a score comes from data that the fit never saw."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from rtbci.core.recording import Recording

FOLDS = 5
_MOST_IN_ONE_RUN = 0.6  # as a share of the trials; with more, too little is left when it is out


@dataclass(frozen=True)
class Block:
    """A stretch of a recording to test on. The signal before it serves to settle the filters."""

    recording: Recording
    start: float
    stop: float

    @property
    def part(self) -> Recording:
        return self.recording.cropped(self.start, self.stop)


@dataclass(frozen=True)
class Fold:
    train: tuple[Recording, ...]
    test: tuple[Block, ...]


@dataclass(frozen=True)
class Split:
    folds: tuple[Fold, ...]
    description: str


def split(
    recordings: Sequence[Recording],
    trial_times: Callable[[Recording], Sequence[float]],
    guard: float,
    count: int = FOLDS,
) -> Split:
    """Leave out runs where the others hold most of the trials, else blocks of time.

    Blocks end midway between trials, and training keeps `guard` seconds away from them.
    """
    trials = [np.sort(trial_times(recording)) for recording in recordings]
    sizes = [len(times) for times in trials]
    if max(sizes) > _MOST_IN_ONE_RUN * sum(sizes):
        folds = _block_folds(recordings, trials, guard, count)
        return Split(folds, f"{count} blocks of time, each left out in turn")
    count = min(count, len(sizes) - sizes.count(0))
    # Dealing the fullest runs first spreads the trials, and then any idle runs, over the folds.
    group = np.argsort(np.argsort(np.negative(sizes), kind="stable")) % count
    folds = tuple(
        Fold(
            tuple(run for run, home in zip(recordings, group, strict=True) if home != fold),
            tuple(
                Block(run, *run.span)
                for run, home in zip(recordings, group, strict=True)
                if home == fold
            ),
        )
        for fold in range(count)
    )
    return Split(folds, f"{count} sets of whole runs, each left out in turn")


def _block_folds(
    recordings: Sequence[Recording], trials: Sequence[np.ndarray], guard: float, count: int
) -> tuple[Fold, ...]:
    blocks = [_blocks(run, times, count) for run, times in zip(recordings, trials, strict=True)]
    folds = []
    for test in zip(*blocks, strict=True):
        rest = [
            block.recording.cropped(start, stop)
            for block in test
            for start, stop in (
                (block.recording.span[0], block.start - guard),
                (block.stop + guard, block.recording.span[1]),
            )
        ]
        folds.append(Fold(tuple(part for part in rest if part.segments), test))
    return tuple(folds)


def _blocks(recording: Recording, times: np.ndarray, count: int) -> list[Block]:
    start, stop = recording.span
    if len(times) < count:
        edges = list(np.linspace(start, stop, count + 1))
    else:
        groups = np.array_split(times, count)
        edges = [start, *((a[-1] + b[0]) / 2 for a, b in pairwise(groups)), stop]
    return [Block(recording, float(a), float(b)) for a, b in pairwise(edges)]


def fold_of_each(
    runs: np.ndarray, trials: np.ndarray, count: int = FOLDS
) -> tuple[np.ndarray, str]:
    """The same choice for epochs, given in order with their run's and trial's numbers.

    No trial is divided. Gives each epoch's fold, and a description.
    """
    _, run_of, sizes = np.unique(runs, return_inverse=True, return_counts=True)
    if sizes.max() <= _MOST_IN_ONE_RUN * sizes.sum():
        count = min(count, len(sizes))
        return run_of % count, f"{count} sets of whole runs, each left out in turn"
    distinct, trial_of = np.unique(trials, return_inverse=True)
    count = min(count, len(distinct))
    return trial_of * count // len(distinct), f"{count} blocks of time, each left out in turn"


def far_from(test: np.ndarray, runs: np.ndarray, times: np.ndarray, guard: float) -> np.ndarray:
    """Which epochs lie `guard` seconds or more from every tested one, and so may train."""
    places = times + runs * (times.max() - times.min() + 2 * guard)
    tested = np.sort(places[test])
    return np.searchsorted(tested, places - guard, "right") == np.searchsorted(
        tested, places + guard
    )
