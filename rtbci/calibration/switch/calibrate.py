"""Calibrating the switch, and evaluating a calibrated one."""

import logging
import math
from collections.abc import Sequence
from contextlib import closing
from functools import partial
from typing import NamedTuple

import numpy as np

from rtbci.calibration.checks import check_choice, missing_events, usable_channels
from rtbci.calibration.outcome import Evaluation, Outcome
from rtbci.calibration.parallel import run_searches
from rtbci.calibration.report.content import Report
from rtbci.calibration.report.curves import convergence
from rtbci.calibration.statistics import SIGNIFICANCE
from rtbci.calibration.switch import describe
from rtbci.calibration.switch.budget import Budget
from rtbci.calibration.switch.lfasd_search import HIT_WINDOW, SEARCHES, within_budget
from rtbci.calibration.switch.lfasd_training import TrainingSet
from rtbci.calibration.switch.pairs import CLASSIC_PAIRS, default_pairs, motor_electrodes
from rtbci.calibration.switch.performance import Performance
from rtbci.calibration.switch.scoring import HitWindow
from rtbci.calibration.validation import Block, split
from rtbci.core.errors import InputError, listing
from rtbci.core.events import MOVE
from rtbci.core.recording import Recording
from rtbci.decoders.lfasd.detector import LfasdModel
from rtbci.decoders.switch import SwitchModel
from rtbci.search.result import Watcher, unwatched

logger = logging.getLogger(__name__)

FEWEST_MOVEMENTS = 10
DEFAULT_MAX_FALSE = 2.0
_GUARD = 3.0  # seconds; more than any design looks ahead or behind
_ADVICE = (
    "Check the electrodes around Cz and that the events mark the onsets, then record more "
    "movements, brisk and well apart."
)


class _Fit(NamedTuple):
    models: dict[str, LfasdModel]
    history: tuple[float, ...]


def calibrate_switch(
    recordings: Sequence[Recording],
    *,
    detector: str = "auto",
    max_false: float | None = None,
    hit_window: tuple[float, float] | None = None,
    search: str = "wide",
    seed: int = 0,
    jobs: int | None = None,
    watch: Watcher = unwatched,
) -> Outcome:
    """Tune a switch to recordings with `move` events, and score it on parts that were left out.

    The whole search is repeated for each part left out, so the score is that of the procedure.
    The model returned comes from one more search, on everything.
    """
    check_choice("--detector", detector, ("lfasd", "auto"))
    check_choice("--search", search, tuple(SEARCHES))
    if max_false is not None and not 0 < max_false < math.inf:
        raise InputError(f"--max-false must be a number above 0; got {max_false:g}.")
    budget = Budget(max_false or (None if search == "published" else DEFAULT_MAX_FALSE))
    window = _checked_window(hit_window or HIT_WINDOW)
    _check_movements(recordings)
    channels = list(motor_electrodes(usable_channels(recordings)))
    parts = split(recordings, lambda recording: recording.times_of(MOVE), _GUARD)

    fit = partial(_fit, channels, window, budget, search)
    trainings = [recordings, *(fold.train for fold in parts.folds)]
    final, *fits = run_searches([partial(fit, train) for train in trainings], seed, jobs, watch)
    performances = {
        name: Performance.of(
            [(fit.models[name], fold.test) for fit, fold in zip(fits, parts.folds, strict=True)],
            window,
        )
        for name in final.models
    }
    # The bar is shared among the candidates, since the best of them is picked.
    real = [n for n, p in performances.items() if p.p_value < SIGNIFICANCE / len(performances)]
    chosen = max(real or performances, key=lambda name: _merit(performances[name], budget))

    verdict = describe.sentence(performances[chosen])
    report = Report(
        "Switch calibration",
        verdict if real else f"No better than chance. {verdict} {_ADVICE}",
        bool(real),
        [
            f"Scored on {parts.description}; neither search, classifier nor threshold saw them.",
            *([f"Kept: the {chosen}, which validated best."] if real else []),
            *_cautions(channels, performances[chosen], budget),
        ],
        [
            describe.score_table("Held-out scores", performances),
            describe.lane_table(final.models[chosen]),
        ],
        [
            describe.roc_plot(performances, budget.per_minute),
            convergence({"Hybrid GA": final.history}, "Fitness"),
        ],
    )
    scores = {
        **performances[chosen].as_json(),
        "chosen": chosen,
        "candidates": {name: performance.as_json() for name, performance in performances.items()},
    }
    settings = {
        "detector": detector,
        "search": search,
        "max_false": budget.per_minute,
        "hit_window": list(window),
        "seed": seed,
    }
    return Outcome("switch", final.models[chosen], bool(real), scores, settings, report)


def evaluate_switch(
    model: SwitchModel,
    recordings: Sequence[Recording],
    *,
    hit_window: tuple[float, float] = HIT_WINDOW,
) -> Evaluation:
    """Score a switch on recordings. Those without `move` events count as idle throughout."""
    blocks = [Block(recording, *recording.span) for recording in recordings]
    performance = Performance.of([(model, blocks)], _checked_window(hit_window))
    tally = performance.tally
    if not tally.movements:
        logger.warning("Counting all the time as idle. %s", missing_events(recordings, MOVE, MOVE))
    named = {"Switch": performance}
    report = Report(
        "Switch evaluation",
        describe.sentence(performance),
        not tally.movements or performance.p_value < SIGNIFICANCE,
        tables=[describe.score_table("Scores", named)],
        plots=[describe.roc_plot(named, None)] if tally.movements else [],
    )
    return Evaluation(performance.as_json(), report)


def _fit(
    channels: Sequence[str],
    window: HitWindow,
    budget: Budget,
    search_name: str,
    recordings: Sequence[Recording],
    rng: np.random.Generator,
    watch: Watcher,
) -> _Fit:
    with closing(TrainingSet(recordings, channels, window)) as training:
        search = SEARCHES[search_name](training, budget)
        result = search.run(rng, watch)
        models = {
            "tuned LF-ASD": search.model(result.best),
            "untuned LF-ASD": within_budget(training, search.untuned, budget),
        }
    return _Fit(models, result.history)


def _merit(performance: Performance, budget: Budget) -> float:
    """The hit rate, scaled down by however much the budget was overspent."""
    return performance.tally.hit_rate / max(1, budget.used(performance.tally))


def _cautions(channels: Sequence[str], performance: Performance, budget: Budget) -> list[str]:
    cautions = []
    if tuple(pairs := default_pairs(channels)) != CLASSIC_PAIRS:
        cautions.append(
            "This cap lacks some of the LF-ASD's six classic pairs, so the untuned detector uses "
            f"{listing('-'.join(pair) for pair in pairs)}."
        )
    if budget.used(performance.tally) > 1:
        cautions.append(
            f"The false rate is over the budget of {budget}. Record more idle time to tighten it."
        )
    return cautions


def _checked_window(window: tuple[float, float]) -> HitWindow:
    start, stop = window
    if not -5 <= start < stop <= 10:
        raise InputError(
            "--hit-window must be a start and a later stop, from -5 to 10 s after the event, as "
            f"in --hit-window -0.5 1.5; got {start:g} {stop:g}."
        )
    return HitWindow(float(start), float(stop))


def _check_movements(recordings: Sequence[Recording]) -> None:
    count = sum(len(set(recording.times_of(MOVE))) for recording in recordings)
    if not count:
        raise missing_events(recordings, MOVE, MOVE)
    if count < FEWEST_MOVEMENTS:
        raise InputError(
            f"There are only {count} move events, and calibration needs {FEWEST_MOVEMENTS}; 30 or "
            "more is better. Record more, and give all the files together."
        )
