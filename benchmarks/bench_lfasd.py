"""The LF-ASD on real recordings."""

from collections.abc import Iterator

import numpy as np

from benchmarks.bench_switch import SELF_PACED, candidates
from benchmarks.common import Figure, data, run_command

CALIBRATE = ("calibrate", "switch", "--user", "u", "--detector", "lfasd", "--max-false", 6)


def measure() -> Iterator[Figure]:
    yield from self_paced()


def self_paced() -> Iterator[Figure]:
    runs = [run_command(*CALIBRATE, data(SELF_PACED), "--seed", seed) for seed in range(5)]
    for seed, run in enumerate(runs):
        tuned, untuned = run.lines[0]["candidates"].values()
        gain = 100 * (tuned["hit_rate"] - untuned["hit_rate"])
        name = f"self-paced, seed {seed}"
        yield Figure(f"{name}: hits", 100 * tuned["hit_rate"], "%", at_least=50)
        yield Figure(f"{name}: false", tuned["false_per_minute"], "/min", at_most=6)
        yield Figure(f"{name}: gain over untuned", gain, "points", at_least=10)
    yield Figure("whole command, median", np.median([r.seconds for r in runs]), "s", at_most=20)
    yield Figure("whole command, memory", max(r.megabytes for r in runs), "MB", at_most=1000)
    published = run_command(*CALIBRATE, data(SELF_PACED), "--search", "published")
    yield from candidates("self-paced, published search", published.lines[0]["candidates"])
