"""The controls of every method that learns from cued trials."""

from collections.abc import Sequence
from functools import partial

from rtbci.calibration.controls.contrast import Contrast, Epoch, decisions_of
from rtbci.calibration.controls.grades import cued_grade
from rtbci.calibration.controls.stage import through_controls
from rtbci.calibration.cued.order import order_findings
from rtbci.calibration.cued.trials import Trial, decided_within, folds_of
from rtbci.calibration.electrodes import SoundSignal
from rtbci.calibration.outcome import Outcome
from rtbci.calibration.scores import CuedScores
from rtbci.core.decisions import Classification
from rtbci.core.recording import Recording
from rtbci.core.settings import Settings
from rtbci.decoders.windowed import WindowModel

_MOST_EPOCHS = 600


def controlled(
    outcome: Outcome[CuedScores],
    settings: Settings,
    sound: SoundSignal,
    trials: Sequence[Trial],
    was_cut: bool,
) -> Outcome[CuedScores]:
    model, scores = outcome.model, outcome.scores
    assert isinstance(model, WindowModel)
    contrast = partial(_contrast, model, sound.as_heard(), trials, scores.accuracy)
    grade = cued_grade(scores, model.delay + model.seconds)
    findings = order_findings(trials, was_cut, scores.accuracy)
    return through_controls(outcome, settings, sound, grade, contrast, findings)


def _contrast(
    model: WindowModel, recordings: Sequence[Recording], trials: Sequence[Trial], accuracy: float
) -> Contrast:
    decided = [decisions_of(model, recording, Classification) for recording in recordings]
    within = [decided_within(trial, decided[trial.run], model) for trial in trials]
    stride = max(sum(map(len, within)) // _MOST_EPOCHS + 1, model.per_second // 4)
    epochs = [
        Epoch(
            trial.run,
            each.time - model.seconds,
            model.labels.index(trial.label),
            n,
            fold,
            each.probabilities,
        )
        for n, (trial, own, fold) in enumerate(
            zip(trials, within, folds_of(trials)[0], strict=True)
        )
        for each in own[::stride]
    ]
    return Contrast(model.labels, model.seconds, epochs, accuracy, model.needed_band)
