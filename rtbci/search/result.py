"""What a search reports, while it runs and when it ends."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

# Called after each generation with the share of the budget spent and the best fitness so far.
# It may raise to cancel the search.
Watcher = Callable[[float, float], None]


def unwatched(_share: float, _fitness: float) -> None:
    return None


@dataclass(frozen=True)
class SearchResult:
    best: np.ndarray
    fitness: float
    evaluations: int
    history: tuple[float, ...]  # the best fitness after each generation
