"""Every calibration's search beside a plain one that evaluates as many designs, on one core.

Times are the processor's, so that another program on the machine changes them little.
"""

import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks.common import Figure, Result
from benchmarks.contests import CONTESTS, Contest

_COPIES, _MOST_GROWTH = 10, 12
_SAMPLE = 10  # evaluations by which a plain search's growth is judged


def measure() -> Iterator[Figure]:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for make in CONTESTS:
            yield from figures(make)


def figures(make: Callable[[int], Contest]) -> Iterator[Figure]:
    name, contest = make.__name__, make(1)
    contest.ours()  # loads the kernels
    seconds, (design, evaluations) = _worked(contest.ours)
    plain_seconds, plain_design = _worked(partial(contest.plain, evaluations))
    yield Figure(f"{name}: ours, {evaluations} designs", seconds, "s")
    yield Figure(f"{name}: against the plain search", plain_seconds / seconds, "x", at_least=20)
    for side, found in (("ours", design), ("plain", plain_design)):
        for score, (value, unit) in contest.held_out(found).items():
            yield Figure(f"{name}: held-out {score}, {side}", value, unit)

    larger, label = make(_COPIES), f"{name}: time a design with {_COPIES} times the data"
    more_seconds, (_, more) = _worked(larger.ours)
    growth = more_seconds / more / (seconds / evaluations)
    yield Figure(f"{label}, ours", growth, "x", at_most=_MOST_GROWTH)
    few, many = (_worked(partial(each.plain, _SAMPLE))[0] for each in (contest, larger))
    yield Figure(f"{label}, plain", many / few, "x")


def _worked(function: Callable[[], Result]) -> tuple[float, Result]:
    start = time.process_time()
    result = function()
    return time.process_time() - start, result
