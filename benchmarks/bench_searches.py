"""Every calibration's search beside a plain one that evaluates as many designs, on one core."""

import warnings
from collections.abc import Iterator
from functools import partial

from threadpoolctl import threadpool_limits

from benchmarks.common import Figure, timed
from benchmarks.contests import CONTESTS

_SAMPLE = 30  # evaluations by which a plain search's growth is judged


def measure() -> Iterator[Figure]:
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        for make in CONTESTS:
            name, contest = make.__name__, make(1)
            contest.ours()  # loads the kernels
            seconds, (design, evaluations) = timed(contest.ours)
            plain_seconds, plain_design = timed(partial(contest.plain, evaluations))
            yield Figure(f"{name}: ours, {evaluations} designs", seconds, "s")
            yield Figure(
                f"{name}: against the plain search", plain_seconds / seconds, "x", at_least=20
            )
            yield Figure(f"{name}: held out, ours", contest.held_out(design), "%")
            yield Figure(f"{name}: held out, plain", contest.held_out(plain_design), "%")
            larger = make(10)
            more_seconds, (_, more) = timed(larger.ours)
            growth = more_seconds / more / (seconds / evaluations)
            yield Figure(f"{name}: time a design with 10 times the data, ours", growth, "x")
            few, many = (timed(partial(each.plain, _SAMPLE))[0] for each in (contest, larger))
            yield Figure(f"{name}: time a design with 10 times the data, plain", many / few, "x")
