"""Calibrating movement against rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from rtbci.calibration.class_results import score_table
from rtbci.calibration.cued import trials as cued
from rtbci.calibration.cued.controls import controlled
from rtbci.calibration.cued.scores import WindowResults, best_of
from rtbci.calibration.cued.windows import Windows, from_one_cap, signals_of
from rtbci.calibration.erd import describe
from rtbci.calibration.erd.method import ErdSettings
from rtbci.calibration.erd.search import Choice, choose, trial_spectra
from rtbci.calibration.keywords import takes
from rtbci.calibration.outcome import Gain, Outcome
from rtbci.calibration.scores import CuedScores
from rtbci.calibration.validation import fit_and_refit
from rtbci.core.errors import check_choice, listing
from rtbci.core.events import REST
from rtbci.core.recording import Recording
from rtbci.core.scalp import scalp_position
from rtbci.core.stream import Floats
from rtbci.decoders.erd import BAND, ErdModel
from rtbci.reports.content import Report
from rtbci.search.result import Watcher

TUNED, UNTUNED = "tuned", "untuned"
_SENSORIMOTOR = 8, 30
_ADVICE = (
    "Check the electrodes around C3 and C4 and the cues' timing. Ask for a sustained movement, or "
    "the feeling of one, and record more trials."
)


@dataclass(frozen=True)
class _Found:
    """For one class of movement."""

    choice: Choice
    models: dict[str, ErdModel]
    scores: dict[str, WindowResults]
    split: str
    trials: list[cued.Trial]
    was_cut: bool


@takes(ErdSettings)
def calibrate_erd(recordings: Sequence[Recording], settings: ErdSettings) -> Outcome[CuedScores]:
    """Find the channels and band in which each cued movement lowers the power, each apart.

    The model is that of `movement`, or else of the class that validates best.
    """
    is_published, movement = settings.search == "published", settings.movement
    window = (0.5 if is_published else 1.0) if settings.window is None else settings.window
    delay = (0.0 if is_published else 0.5) if settings.delay is None else settings.delay
    trials = cued.find_trials(recordings, window, delay)
    classes = sorted({trial.label for trial in trials} - {REST})
    if not classes:
        cued.check_classes(trials)
    if movement is not None:
        check_choice("--class", movement, classes)
    sound = from_one_cap(recordings)
    names = sound.chosen(settings.channels) if settings.channels else sound.channels
    most = settings.max_channels or max(len(names) // 2, 12)
    signals = signals_of(sound.recordings(names), names, BAND)
    trials = cued.with_baselines(trials, window)

    found = {}
    for number, label in enumerate(classes):
        groups = {
            trial.group for trial in trials if trial.label in classes and trial.label != label
        }
        own, was_cut = cued.divisible([t for t in trials if t.group not in groups], window)
        windows = Windows.cut(signals, own, (REST, label), BAND.rate, window, ErdModel.per_second)
        fit = partial(_fit, windows, trial_spectra(windows), names, most, is_published)
        share = number / len(classes), (number + 1) / len(classes)
        (choice, models), fits = fit_and_refit(
            fit, windows.everything, windows.trains, settings, share
        )
        scores = {name: _held_out(windows, names, [m[name] for _, m in fits]) for name in models}
        found[label] = _Found(choice, models, scores, windows.split, own, was_cut)

    places = {
        f"{label}, {variant}": (label, variant) for label in classes for variant in (TUNED, UNTUNED)
    }
    candidates = {name: found[label].scores[variant] for name, (label, variant) in places.items()}
    rivals = {n: s for n, s in candidates.items() if movement in (None, places[n][0])}
    chosen, accepted = best_of(rivals)
    label, variant = places[chosen]
    model, best = (
        found[label].models[variant].model_copy(update={"delay": delay}),
        candidates[chosen],
    )
    notes = [f"Scored on {found[label].split}; neither the search nor the classifier saw them."]
    if accepted:
        notes.append(f"Chosen: {chosen}, on {len(model.used)} channels: {listing(model.used, 32)}.")
    report = Report(
        "ERD calibration",
        best.sentence() if accepted else f"{best.refusal(len(rivals))} {_ADVICE}",
        accepted,
        notes,
        [score_table(candidates), describe.run_table({c: found[c].choice for c in classes}, names)],
        [
            *(
                p
                for c in sorted(classes, key=lambda each: each != label)  # the chosen one first
                for p in describe.plots(c, found[c].choice, names, signals, trials)
            ),
            best.plot(chosen),
            describe.search_plot(found[label].choice, is_published),
        ],
    )
    results = CuedScores(
        best.as_json(),
        chosen=chosen,
        channels=list(model.used),
        candidates={name: each.summary() for name, each in candidates.items()},
        searches={c: describe.as_json(found[c].choice, names) for c in classes},
    )
    gains = {
        f"{c}: accuracy (%)": Gain(*(100 * found[c].scores[v].accuracy for v in (TUNED, UNTUNED)))
        for c in classes
    }
    noted = settings.noted() | {
        "window": window,
        "delay": delay,
        "max_channels": most,
        "class": label,
    }
    outcome = Outcome("erd", model, accepted, results, noted, report, gains=gains)
    return controlled(outcome, settings, sound, found[label].trials, found[label].was_cut)


def _fit(
    windows: Windows,
    summed: Floats,
    names: Sequence[str],
    most_channels: int,
    is_published: bool,
    train: np.ndarray,
    rng: np.random.Generator,
    watch: Watcher,
) -> tuple[Choice, dict[str, ErdModel]]:
    trials, firsts = np.unique(windows.trial[train], return_index=True)
    is_active = windows.classes[train] > 0
    choice = choose(
        summed[:, trials],
        is_active[firsts],
        windows.seconds,
        most_channels,
        is_published,
        rng,
        watch,
    )
    designs = {
        TUNED: (choice.channels, [choice.band] + [_SENSORIMOTOR] * (not is_published)),
        UNTUNED: (_over_the_hands(names, min(most_channels, 16)), [_SENSORIMOTOR]),
    }
    return choice, {
        name: ErdModel.fit(
            windows.data[np.ix_(train, columns)],
            is_active,
            bands,
            windows.labels,
            [names[n] for n in columns],
        )
        for name, (columns, bands) in designs.items()
    }


def _over_the_hands(names: Sequence[str], count: int) -> np.ndarray:
    places = np.array([scalp_position(name) or (9.0, 9.0) for name in names])
    distances = np.hypot(np.abs(places[:, 0]) - 0.3, places[:, 1] + 0.05)
    return np.sort(np.argsort(distances, kind="stable")[:count])


def _held_out(windows: Windows, names: Sequence[str], models: Sequence[ErdModel]) -> WindowResults:
    return WindowResults.of(
        windows,
        [
            model.probabilities(windows.data[test][:, [names.index(n) for n in model.used]])
            for model, test in zip(models, windows.tests, strict=True)
        ],
    )
