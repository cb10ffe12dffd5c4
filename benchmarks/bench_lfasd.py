"""The LF-ASD on real recordings, and the speed of its search."""

import warnings
from collections.abc import Callable, Iterator

import numpy as np

import rtbci
from benchmarks import plain_lfasd
from benchmarks.bench_switch import SELF_PACED, candidates
from benchmarks.common import Figure, data, run_command, timed
from rtbci.calibration.switch.budget import Budget
from rtbci.calibration.switch.lfasd_search import HIT_WINDOW, PublishedSearch
from rtbci.calibration.switch.lfasd_training import TrainingSet
from rtbci.decoders.front_end import unbroken_frames
from rtbci.decoders.lfasd.features import BAND
from rtbci.search.hybrid import HybridGa
from rtbci.search.result import SearchResult

CALIBRATE = ("calibrate", "switch", "--user", "u", "--detector", "lfasd", "--max-false", 6)


def measure() -> Iterator[Figure]:
    yield from self_paced()
    yield from search_speed()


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


def search_speed() -> Iterator[Figure]:
    recording = rtbci.read_recording(data(SELF_PACED))
    names, budget = list(recording.info.names), Budget(6)
    (frames,) = unbroken_frames(recording, names, BAND)
    search = PublishedSearch(TrainingSet([recording], names, HIT_WINDOW), budget)

    def run(fitness: Callable[[np.ndarray], float]) -> SearchResult:
        tireless = HybridGa(patience=10_000)
        return tireless.maximise(fitness, search.encoding.length, np.random.default_rng(0))

    def plain_fitness(bits: np.ndarray) -> float:
        truth = search.training.truth
        return budget.fitness(plain_lfasd.tally(frames, names, truth, *search.decode(bits)))

    search.fitness(np.zeros(search.encoding.length, dtype=bool))  # loads the kernels
    our_seconds, ours = timed(lambda: run(search.fitness))
    with warnings.catch_warnings(action="ignore"):  # SciPy warns of empty clusters
        plain_seconds, plain = timed(lambda: run(plain_fitness))
    yield Figure(f"search, {ours.evaluations} evaluations: best fitness", ours.fitness)
    yield Figure(f"plain search, {plain.evaluations} evaluations: best fitness", plain.fitness)
    yield Figure("search against plain SciPy stages", plain_seconds / our_seconds, "x", at_least=10)
