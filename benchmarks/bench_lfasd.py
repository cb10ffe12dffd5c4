"""The LF-ASD's wide search, on the recording that it was designed on and on others."""

from collections.abc import Iterator

import numpy as np

import rtbci
from benchmarks.bench_switch import SELF_PACED, candidates
from benchmarks.common import Figure, data, run_command

CALIBRATE = ("calibrate", "switch", "--user", "u", "--detector", "lfasd")
TUNED = "tuned LF-ASD"


def measure() -> Iterator[Figure]:
    yield from self_paced()
    yield from later_part()
    yield from simulated()


def on_target(name: str, scores: dict) -> Iterator[Figure]:
    yield Figure(f"{name}: hits", 100 * scores["hit_rate"], "%", at_least=65)
    yield Figure(f"{name}: false", scores["false_per_minute"], "/min", at_most=2)
    yield Figure(f"{name}: delay", scores["median_delay"] or float("nan"), "s")


def self_paced() -> Iterator[Figure]:
    runs = [run_command(*CALIBRATE, data(SELF_PACED), "--seed", seed) for seed in range(3)]
    for seed, run in enumerate(runs):
        yield from on_target(f"self-paced, seed {seed}", run.lines[0]["candidates"][TUNED])
    yield Figure("whole command, processor", np.median([r.cpu_seconds for r in runs]), "s")
    yield Figure("whole command, memory", max(r.megabytes for r in runs), "MB", at_most=1000)
    for search in ("wide", "published"):
        run = run_command(*CALIBRATE, data(SELF_PACED), "--search", search, "--max-false", 6)
        yield from candidates(f"self-paced, budget 6, {search}", run.lines[0]["candidates"])


def later_part() -> Iterator[Figure]:
    whole = rtbci.read_recording(data(SELF_PACED))
    end = whole.span[1]
    model = rtbci.calibrate_switch([whole.cropped(0, 0.6 * end)], detector="lfasd").model
    scores = rtbci.evaluate_switch(model, [whole.cropped(0.6 * end, end)]).scores
    yield from on_target("self-paced, first 60% to the rest", scores)


def simulated() -> Iterator[Figure]:
    for person in range(4, 8):  # the threshold's rule was designed on people 0 to 2
        first = rtbci.simulate_recording(300, person=person)
        model = rtbci.calibrate_switch([first], detector="lfasd").model
        later = rtbci.simulate_recording(600, person=person, sitting=1)
        name = f"simulated person {person}, later sitting"
        yield from on_target(name, rtbci.evaluate_switch(model, [later]).scores)
        idle = rtbci.simulate_recording(600, person=person, sitting=2, self_paced=False)
        false = rtbci.evaluate_switch(model, [idle]).scores["false_per_minute"]
        yield Figure(f"{name}: false with no movements", false, "/min", at_most=2)
