"""The controls of a speller."""

from collections.abc import Sequence
from functools import partial

import numpy as np
from scipy import special

from rtbci.calibration.controls.contrast import Contrast, Epoch, decisions_of
from rtbci.calibration.controls.grades import speller_grade
from rtbci.calibration.controls.stage import through_controls
from rtbci.calibration.controls.verdict import Finding
from rtbci.calibration.electrodes import SoundSignal
from rtbci.calibration.outcome import Outcome
from rtbci.calibration.scores import SpellerScores
from rtbci.calibration.speller.fitting import folds_of
from rtbci.calibration.speller.flashes import Flashes
from rtbci.calibration.validation import FOLDS
from rtbci.core.decisions import FlashScore
from rtbci.core.events import FLASH
from rtbci.core.layout import Layout
from rtbci.core.recording import Recording
from rtbci.core.settings import Settings
from rtbci.decoders.base import Model
from rtbci.decoders.p300.epochs import BAND, LENGTH
from rtbci.reports.content import Caution

_MOST_TARGETS = 0.6  # as a share of the flashes
_MOST_FLASHES = 3000


def controlled(
    outcome: Outcome[SpellerScores], settings: Settings, sound: SoundSignal, layout: Layout
) -> Outcome[SpellerScores]:
    scores, heard = outcome.scores, sound.as_heard()
    accuracy = float(special.ndtr(special.ndtri(scores.auc) / np.sqrt(2)))
    contrast = partial(_contrast, outcome.model, heard, layout, accuracy)
    findings = _label_findings(heard, layout)
    return through_controls(outcome, settings, sound, speller_grade(scores), contrast, findings)


def scored_flashes(
    model: Model, recordings: Sequence[Recording], layout: Layout
) -> tuple[Flashes, list[FlashScore]]:
    """The flashes that the live decoder scores, and what it gives for each."""
    scored = [decisions_of(model, recording, FlashScore) for recording in recordings]
    flashes = Flashes.of(recordings, [[(f.time, f.code) for f in run] for run in scored], layout)
    return flashes, [flash for run in scored for flash in run]


def _label_findings(recordings: Sequence[Recording], layout: Layout) -> list[Finding]:
    onsets = [
        [(e.time, e.name.removeprefix(FLASH)) for e in each.events if e.name.startswith(FLASH)]
        for each in recordings
    ]
    flashes = Flashes.of(recordings, onsets, layout)
    if (share := flashes.is_target[flashes.is_labelled].mean()) <= _MOST_TARGETS:
        return []
    text = (
        f"{share:.0%} of the flashes are called targets, but a P300 answers rare ones. The "
        "names flash/target and flash/nontarget are probably swapped."
    )
    return [Finding(Caution("labels", text), explains=True)]


def _contrast(
    model: Model, recordings: Sequence[Recording], layout: Layout, accuracy: float
) -> Contrast:
    flashes, decided = scored_flashes(model, recordings, layout)
    scores = np.array([flash.score for flash in decided])
    kept = flashes.is_labelled & (np.cumsum(flashes.is_labelled) <= _MOST_FLASHES)
    flashes, scores = flashes.where(kept), scores[kept]
    rows = zip(
        flashes.run,
        flashes.time,
        flashes.is_target,
        folds_of(flashes, FOLDS)[0],
        scores,
        strict=True,
    )
    epochs = [
        Epoch(run, time, int(is_target), n, fold, (-score, score))
        for n, (run, time, is_target, fold, score) in enumerate(rows)
    ]
    labels = "another flash", "a target"
    return Contrast(
        labels,
        LENGTH / BAND.rate,
        epochs,
        accuracy,
        model.needed_band,
        "target flashes",
        is_visual=True,
    )
