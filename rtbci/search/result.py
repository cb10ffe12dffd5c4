"""What a search reports, while it runs and when it ends."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# Called after each generation with the share of the budget spent and the best fitness so far.
# It may raise to cancel the search.
Watcher = Callable[[float, float], None]


def unwatched(_share: float, _fitness: float) -> None:
    return None


def part_of(watch: Watcher, start: float, stop: float) -> Watcher:
    """A watcher for a search that is the share from `start` to `stop` of what `watch` follows."""
    return lambda share, fitness: watch(start + (stop - start) * min(share, 1.0), fitness)


@dataclass(frozen=True)
class SearchResult:
    best: np.ndarray
    fitness: float
    evaluations: int
    history: tuple[float, ...]  # the best fitness after each generation
