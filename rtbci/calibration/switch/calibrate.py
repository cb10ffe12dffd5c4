"""Calibrating the switch, and evaluating a calibrated one."""

import logging
import math
import statistics
from collections.abc import Collection, Mapping, Sequence
from functools import partial

from rtbci.calibration.bad_spans import with_whole_movements
from rtbci.calibration.checks import FEWEST_MOVEMENTS, checked_model, missing_events
from rtbci.calibration.electrodes import ScoredSignal, SoundSignal
from rtbci.calibration.keywords import takes
from rtbci.calibration.outcome import Evaluation, Gain, Outcome
from rtbci.calibration.scores import SwitchScores
from rtbci.calibration.statistics import SIGNIFICANCE
from rtbci.calibration.switch import describe
from rtbci.calibration.switch.blocks import Block, split
from rtbci.calibration.switch.budget import Budget
from rtbci.calibration.switch.candidates import CANDIDATES, HIT_WINDOWS, fit_candidates
from rtbci.calibration.switch.controls import controlled
from rtbci.calibration.switch.extra_idle import ExtraIdle, is_practice, unmarked_attempts
from rtbci.calibration.switch.method import SwitchSettings
from rtbci.calibration.switch.pairs import (
    CLASSIC_PAIRS,
    default_pairs,
    motor_electrodes,
    over_motor_areas,
)
from rtbci.calibration.switch.performance import SwitchPerformance
from rtbci.calibration.switch.practice import fit_with
from rtbci.calibration.switch.scoring import HitWindow
from rtbci.calibration.validation import choose, fit_and_refit
from rtbci.core.errors import InputError, listing
from rtbci.core.events import MOVE
from rtbci.core.naming import naming_keywords
from rtbci.core.recording import Recording
from rtbci.decoders.base import Model
from rtbci.decoders.switch import SwitchModel
from rtbci.reports.content import Caution, Report
from rtbci.reports.curves import convergence
from rtbci.storage.recordings import Recordings, as_recordings

logger = logging.getLogger(__name__)

DEFAULT_MAX_FALSE = 2.0
_COST_OF_DELAY = 0.1  # of the hit rate, for each second
_GUARD = 3.0  # seconds; more than any design looks ahead or behind
_ADVICE = (
    "Check the electrodes around Cz and that the events mark the onsets, then record more "
    "movements, brisk and well apart."
)


@takes(SwitchSettings)
def calibrate_switch(
    recordings: Sequence[Recording], settings: SwitchSettings
) -> Outcome[SwitchScores]:
    """Tune a switch to recordings with `move` events, and score it on parts that were left out.

    The whole search is repeated for each part left out, so the score is that of the procedure.
    The model returned comes from one more search, on everything.
    """
    detector, search, max_false = settings.detector, settings.search, settings.max_false
    if search == "published" and detector == "mrcp":
        raise InputError("--search published tunes the LF-ASD. Leave it out, or --detector mrcp.")
    if max_false is not None and not 0 < max_false < math.inf:
        raise InputError(f"--max-false must be a number above 0; got {max_false:g}.")
    budget = Budget(max_false or (None if search == "published" else DEFAULT_MAX_FALSE))
    windows = {
        name: _checked_window(settings.hit_window or usual)
        for name, usual in HIT_WINDOWS.items()
        if name == detector or (detector == "auto" and (name == "lfasd" or search == "wide"))
    }
    _check_movements(recordings)
    offered = _offered(settings)
    recordings, practice = _scored_and_practice(recordings)
    sound = SoundSignal.of(recordings, over_motor_areas(recordings[0].info.eeg_names))
    channels = list(motor_electrodes(sound.channels))
    recordings = _whole_movements(recordings, sound.recordings(channels), windows.values())
    if (count := _movements(recordings)) < FEWEST_MOVEMENTS:
        raise InputError(
            f"Only {count} movements lie clear of bad spans and bad electrodes, and calibration "
            f"needs {FEWEST_MOVEMENTS}. Record more, and give all the files together."
        )
    parts = split(recordings, lambda recording: recording.times_of(MOVE), _GUARD)
    extra = ExtraIdle.of(offered, recordings, channels, practice)

    fit = partial(fit_candidates, channels, windows, budget, search)
    lent, window = [*extra.attempts, *extra.recordings], windows.get("mrcp") or windows["lfasd"]
    whole_fit = partial(fit_with, fit, lent, channels, window)
    trainings = [fold.train for fold in parts.folds]
    final, fits = fit_and_refit(whole_fit, recordings, trainings, settings)
    performances = {
        name: SwitchPerformance.of(
            [(fit[name].model, fold.test) for fit, fold in zip(fits, parts.folds, strict=True)],
            candidate.window,
        )
        for name, candidate in final.items()
    }
    chosen, real = choose(performances, lambda name: _merit(performances[name], budget))
    scores = SwitchScores(
        performances[chosen].as_json(),
        chosen=chosen,
        candidates={name: performance.as_json() for name, performance in performances.items()},
    )
    candidates = {
        name: each.model.model_copy(update={"hit_window": tuple(each.window)})
        for name, each in final.items()
    }
    points, delay = performances[chosen].operating_points(), scores.median_delay or 0.0
    model = candidates[chosen].model_copy(update={"operating_points": points, "delay": delay})

    verdict = describe.sentence(performances[chosen])
    report = Report(
        "Switch calibration",
        verdict if real else f"No better than chance. {verdict} {_ADVICE}",
        real,
        [
            f"Scored on {parts.description}; neither search, classifier nor threshold saw them.",
            *([f"Chosen: the {chosen}, which validated best."] if real else []),
            *(extra.notes if offered or practice or settings.more_idle else []),
        ],
        [
            describe.score_table("Held-out scores", performances),
            describe.timeliness_table(performances[chosen]),
            describe.sensitivity_table(model),
            describe.design_table(model),
        ],
        [
            describe.roc_plot(performances, budget.per_minute),
            describe.potential_plot(recordings, channels),
            convergence(
                {n: c.history for n, c in final.items() if c.history},
                "Hits, less penalties (%)",
            ),
        ],
    ).with_cautions(_cautions(channels if "lfasd" in windows else (), performances[chosen], budget))
    report = report.with_cautions(unmarked_attempts(recordings))
    noted = settings.noted() | {
        "max_false": budget.per_minute,
        "hit_window": list(model.hit_window),
        **({"idle_minutes_from": extra.minutes} if extra.recordings else {}),
    }
    gains = _gains(performances)
    outcome = Outcome("switch", model, real, scores, noted, report, candidates, gains)
    return controlled(outcome, settings, sound)


def evaluate_switch(
    model: Model, recordings: Recordings, *, hit_window: tuple[float, float] | str | None = None
) -> Evaluation[SwitchScores]:
    """Score a switch on recordings. Those without `move` events count as idle throughout.

    The hit window, in seconds from an onset, is by default that of the calibration.
    """
    model = checked_model(model, SwitchModel, "switch")  # type: ignore[type-abstract]
    with naming_keywords(SwitchSettings.described()):
        window = SwitchSettings.of({"hit_window": hit_window}).hit_window or model.hit_window
        return _evaluated(model, as_recordings(recordings), _checked_window(window))


def _evaluated(
    model: SwitchModel, recordings: Sequence[Recording], window: HitWindow
) -> Evaluation[SwitchScores]:
    signal = ScoredSignal.of(model, recordings)
    scored = _whole_movements(recordings, signal.recordings, [window])
    if not scored or (_movements(recordings) and not _movements(scored)):
        raise InputError("No movement is clear of the spans marked bad. Use another recording.")
    performance = SwitchPerformance.of([(model, [Block(run, *run.span) for run in scored])], window)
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
    return signal.noted(Evaluation(SwitchScores(performance.as_json()), report))


def _offered(settings: SwitchSettings) -> list[Recording]:
    if settings.more_idle and settings.idle_from is None:
        raise InputError(
            "--more-idle needs a user's folder, which only `rtbci calibrate switch` and the window "
            "have. Leave it out; from Python, give the recordings as `idle_from`."
        )
    return as_recordings(settings.idle_from) if settings.idle_from else []


def _scored_and_practice(
    recordings: Sequence[Recording],
) -> tuple[Sequence[Recording], list[Recording]]:
    """Practice only teaches, unless there are too few movements without it."""
    practice = list(filter(is_practice, recordings))
    others = [recording for recording in recordings if recording not in practice]
    return (recordings, []) if _movements(others) < FEWEST_MOVEMENTS else (others, practice)


def _whole_movements(
    originals: Sequence[Recording], cut: Sequence[Recording], windows: Collection[HitWindow]
) -> list[Recording]:
    hit = min(window.start for window in windows), max(window.stop for window in windows)
    kept = with_whole_movements(originals, cut, (min(hit[0], -_GUARD), hit[1]), hit)
    if lost := _movements(originals) - _movements(kept):
        logger.warning("Left out %d movements that lie in or next to bad signal.", lost)
    return kept


def _movements(recordings: Sequence[Recording]) -> int:
    return sum(len(set(recording.times_of(MOVE))) for recording in recordings)


def _merit(performance: SwitchPerformance, budget: Budget) -> tuple[float, float]:
    """The hit rate, scaled down by any overspending of the budget, less a cost for delay."""
    tally = performance.tally
    delay = statistics.median(tally.delays or [0])
    return tally.hit_rate / max(
        1, budget.used(tally)
    ) - _COST_OF_DELAY * delay, -tally.false_per_minute


def _gains(performances: Mapping[str, SwitchPerformance]) -> dict[str, Gain]:
    gains = {}
    for detector, names in CANDIDATES.items():
        if names.tuned in performances:
            both = [performances[name].tally for name in names]
            gains[f"{detector}: hits (%)"] = Gain(*(100 * tally.hit_rate for tally in both))
            gains[f"{detector}: false a minute"] = Gain(*(tally.false_per_minute for tally in both))
    return gains


def _cautions(
    channels: Sequence[str], performance: SwitchPerformance, budget: Budget
) -> list[Caution]:
    cautions = []
    if channels and tuple(pairs := default_pairs(channels)) != CLASSIC_PAIRS:
        text = (
            "This cap lacks some of the LF-ASD's six classic pairs, so the untuned detector uses "
            f"{listing('-'.join(pair) for pair in pairs)}."
        )
        cautions.append(Caution("cap", text))
    if budget.used(performance.tally) > 1:
        text = (
            f"The false rate is over the budget of {budget}. Record more idle time, or draw on "
            "this user's other recordings, to tighten it."
        )
        cautions.append(Caution("budget", text))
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
    count = _movements(recordings)
    if not count:
        raise missing_events(recordings, MOVE, MOVE)
    if count < FEWEST_MOVEMENTS:
        raise InputError(
            f"There are only {count} move events, and calibration needs {FEWEST_MOVEMENTS}; 30 or "
            "more is better. Record more, and give all the files together."
        )
