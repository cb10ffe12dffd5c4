"""Running a calibration's searches side by side."""

import os
import threading
from collections.abc import Callable, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from rtbci.search.result import Watcher, unwatched

Result = TypeVar("Result")
Search = Callable[[np.random.Generator, Watcher], Result]


def run_searches(
    searches: Sequence[Search[Result]], seed: int, jobs: int | None, watch: Watcher = unwatched
) -> list[Result]:
    """Each search has its own random numbers, so the results do not depend on `jobs`.

    `watch` hears the overall share done, with the best fitness of the first search. Threads
    suffice, because the searches spend their time in kernels that release the interpreter.
    """
    shares = [0.0] * len(searches)
    best = [np.nan] * len(searches)
    cancelled, lock = threading.Event(), threading.Lock()

    def run(number: int) -> Result:
        def watch_one(share: float, fitness: float) -> None:
            if cancelled.is_set():
                raise CancelledError
            with lock:
                shares[number], best[number] = min(share, 1.0), fitness
                watch(sum(shares) / len(shares), best[0])

        result = searches[number](np.random.default_rng([seed, number]), watch_one)
        watch_one(1.0, best[number])
        return result

    # Threaded BLAS would fight the pool for the cores, and its sums depend on their number.
    with threadpool_limits(1), ThreadPoolExecutor(jobs or os.cpu_count()) as pool:
        try:
            return list(pool.map(run, range(len(searches))))
        finally:
            cancelled.set()
