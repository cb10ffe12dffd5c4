"""What the eyes, the muscles and the back of the head can each tell alone, and what is left."""

from collections.abc import Callable, Sequence
from math import hypot

import numpy as np

from rtbci.calibration.class_results import ClassResults, spans_of
from rtbci.calibration.controls.contrast import Contrast
from rtbci.calibration.controls.measures import ALPHA, BETA, FAST, SLOW, Measures, whitener
from rtbci.core.scalp import scalp_position
from rtbci.core.stream import Floats
from rtbci.decoders.windowed import softmax
from rtbci.dsp.shrinkage import ledoit_wolf_share

EYES, MUSCLE, VISION, REMOVED = "eyes", "muscle", "vision", "removed"
TEMPLES = "temples"
_MOST_ELECTRODES, _FEWEST_AT_THE_RIM = 16, 6
_FOREHEAD, _BACK, _RIM = 0.45, -0.52, 0.75  # on the scalp map, where Fz lies at 0.4 and Cz at 0
_CLEAR_CHANGE = 0.5  # standard deviations
_OUTLIER = 4.0  # robust standard deviations

Features = Callable[[np.ndarray], Floats]  # of every epoch, given those that it may learn from


def electrodes_of_parts(eeg: Sequence[str], eog: Sequence[str]) -> dict[str, list[str]]:
    """Muscles show on any electrode, though best at the rim. Unnamed ones may be anywhere."""
    places = {name: place for name in eeg if (place := scalp_position(name))}
    forehead = [name for name, (_, y) in places.items() if y > _FOREHEAD]
    back = [name for name, (_, y) in places.items() if y < _BACK]
    rim = [name for name, place in places.items() if hypot(*place) > _RIM]
    temples = [name for name in rim if name not in (*forehead, *back)]
    named = list(places) if 2 * len(places) > len(eeg) else list(eeg)
    inner = [name for name in named if name not in (*forehead, *back, *rim)]
    parts = {
        EYES: [*eog, *forehead],
        MUSCLE: rim if len(rim) >= _FEWEST_AT_THE_RIM else named,
        TEMPLES: temples if inner else [],
        VISION: back,
        REMOVED: inner or temples,  # on a headband, they are all that there is
    }
    return {kind: own[:: len(own) // (_MOST_ELECTRODES + 1) + 1] for kind, own in parts.items()}


def results_of_parts(
    contrast: Contrast, measures: Measures, parts: dict[str, list[str]]
) -> dict[str, ClassResults]:
    """Held out, by one plain classifier."""
    hears_waves, hears_rhythms = contrast.hears_waves, contrast.hears_rhythms
    classes, features = contrast.column("label"), {}

    def fixed(*measured: Floats) -> Features:
        return lambda _: _side_by_side(measured)

    # With a reference near the centre, every electrode would carry the centre's signal.
    outer = measures.against(parts[TEMPLES], [*parts[EYES], *parts[VISION]])
    if names := parts[EYES]:
        features[EYES] = fixed(_whitened(outer.waves(names)), outer.local_powers(names, [SLOW]))
    if measures.has_fast_band:
        features[MUSCLE] = fixed(measures.local_powers(parts[MUSCLE], [FAST]))
    if names := parts[VISION]:
        rhythms = outer.local_powers(names, (ALPHA, BETA))
        waves = _whitened(outer.waves(names))
        features[VISION] = fixed(*[waves] * hears_waves, *[rhythms] * hears_rhythms)
    if names := parts[REMOVED]:
        rest = measures.without(names, outer.of_channels(parts[EYES]))
        waves, powers = _whitened(rest.waves(names)), rest.local_powers(names, (ALPHA, BETA, FAST))
        powers[..., -1] *= measures.has_fast_band
        features[REMOVED] = lambda train: _side_by_side(
            [waves] * hears_waves + [_without_muscle(powers, classes, train)] * hears_rhythms
        )
    return {kind: _held_out(contrast, each) for kind, each in features.items()}


def _side_by_side(measured: Sequence[Floats]) -> Floats:
    return np.hstack([each.reshape(len(each), -1) for each in measured])


def _whitened(waves: Floats) -> Floats:
    """Over the scalp and then over time, which leaves the classifier little to estimate."""
    waves = whitener(waves) @ waves
    return waves @ whitener(waves.swapaxes(1, 2))


def _without_muscle(powers: Floats, classes: np.ndarray, train: np.ndarray) -> Floats:
    """Takes from each rhythm what changes with the fastest band, which comes last.

    Muscle changes a rhythm's power in the same direction as that band's, and never by more.
    """
    means = np.array([powers[train & (classes == n)].mean(axis=0) for n in np.unique(classes)])
    means -= means.mean(axis=0)
    fast = means[..., -1:]
    slopes = (means[..., :-1] * fast).sum(axis=0) / (np.square(fast).sum(axis=0) + 1e-12)
    slopes *= np.ptp(fast, axis=0) > _CLEAR_CHANGE * powers[train, :, -1:].std(axis=0)
    return powers[..., :-1] - slopes.clip(0, 1) * powers[..., -1:]


def _held_out(contrast: Contrast, features: Features) -> ClassResults:
    classes, folds, starts = map(contrast.column, ("label", "fold", "start"))
    probabilities = np.empty((len(classes), len(contrast.labels)))
    for test in (folds == fold for fold in np.unique(folds)):
        scores = _discriminated(features(~test), classes, ~test)
        probabilities[test] = softmax(scores[test])
    units = np.unique(contrast.column("trial"), return_inverse=True)[1]
    spans = spans_of(units, starts, contrast.seconds)
    return ClassResults(contrast.labels, classes, units, spans, probabilities, True)


def _discriminated(values: Floats, classes: np.ndarray, train: np.ndarray) -> Floats:
    """Shrinkage LDA with the classes weighed alike."""
    values = values - np.median(values[train], axis=0)
    spread = 1.48 * np.median(np.abs(values[train]), axis=0) + 1e-9
    values = np.clip(values / spread, -_OUTLIER, _OUTLIER)
    means = np.array([values[train & (classes == n)].mean(axis=0) for n in np.unique(classes)])
    noise = (values - means[classes])[train]
    covariance = noise.T @ noise / len(noise)
    share = ledoit_wolf_share(noise, covariance)
    ridge = share * covariance.diagonal().mean() + 0.02
    weights = np.linalg.solve((1 - share) * covariance + ridge * np.eye(len(covariance)), means.T)
    return values @ weights - (means * weights.T).sum(axis=1) / 2
