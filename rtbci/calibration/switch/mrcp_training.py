"""The `mrcp` detector on whole recordings: fitting its template, in and out of fold."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import linalg

from rtbci.calibration.switch.scoring import HitWindow
from rtbci.calibration.switch.timeline import NO_IDLE_TIME, NO_WHOLE_MOVEMENT, laid_end_to_end
from rtbci.core.errors import InputError
from rtbci.core.recording import Recording
from rtbci.core.stream import Signal
from rtbci.decoders import mrcp
from rtbci.decoders.front_end import unbroken_frames
from rtbci.decoders.holds import REASONS, Holds

BOXES = 10
REFRACTORY = 1.5
_ACTIVE_SPAN = 0.1  # seconds to each side of the moment
_MOST_IDLE_ROWS = 3000


class Design(NamedTuple):
    """What a search chooses. The template follows from it."""

    moment: float  # seconds from the onset at which the template fits best
    electrodes: int  # how many, from the start of the list
    width: int = 10
    shrinkage: float = 0.1
    rhythms: bool = False
    dwell: int = 1


class _Scatter(NamedTuple):
    """Each fold's sums over idle feature vectors."""

    counts: Signal
    sums: Signal
    products: Signal


class MrcpTraining:
    def __init__(
        self, recordings: Sequence[Recording], channels: Sequence[str], window: HitWindow
    ) -> None:
        self.channels = list(channels)
        self.truth, shifts = laid_end_to_end(recordings, window)
        traces, times, ages, reasons = [], [], [], []
        for recording, shift in zip(recordings, shifts, strict=True):
            stretches = unbroken_frames(recording, channels, mrcp.BAND)
            for frames in stretches:
                traces.append(
                    np.hstack([frames.data, mrcp.RhythmPower(len(channels))(frames.data)])
                )
                times.append(frames.needed + shift)
                ages.append(np.arange(len(frames.data)))
            if stretches:
                needed = np.concatenate([frames.needed for frames in stretches])
                reasons.append(_reasons(recording, channels, needed))
        if not traces:
            raise InputError(NO_WHOLE_MOVEMENT)
        self._traces, age = np.concatenate(traces), np.concatenate(ages)
        self._rows = np.flatnonzero((age % mrcp.STEP == 0) & (age >= mrcp.SETTLING))
        self.times = np.concatenate(times)[self._rows]
        reason = np.concatenate(reasons)[self._rows]
        self._held = reason > 0
        # Blinks stay in, so that the template learns to cancel them.
        self._usable = reason <= REASONS.index("blink")
        self._folds = self.truth.folds(self.times)
        idle = np.flatnonzero(self._usable & self.truth.is_idle(self.times))
        if len(set(self._folds[idle])) < 2:
            raise InputError(NO_IDLE_TIME)
        self._idle = idle[:: max(len(idle) // _MOST_IDLE_ROWS, 1)]
        self._by_width: dict[int, tuple[Signal, _Scatter]] = {}
        self._latest: tuple[Design, Signal] | None = None

    def out_of_fold(self, design: Design) -> Signal:
        """The level at each of `times`, from a template that never saw that block of time."""
        scores = self._unseen_scores(design._replace(dwell=1))
        drift = mrcp.no_drift(mrcp.spread_of(scores))
        levels = mrcp.levels_of(scores, drift, np.full(design.dwell, np.nan))
        levels[self._held] = np.nan
        return levels

    def model(self, design: Design, threshold: float) -> mrcp.MrcpModel:
        template, bias = self._fit(design)
        return mrcp.MrcpModel(
            electrodes=tuple(self.channels[: design.electrodes]),
            width=design.width,
            dwell=design.dwell,
            template=template,
            bias=bias,
            spread=mrcp.spread_of(self._unseen_scores(design._replace(dwell=1))),
            threshold=threshold,
            refractory=REFRACTORY,
        )

    def _unseen_scores(self, design: Design) -> Signal:
        if self._latest is None or self._latest[0] != design:
            boxes, scores = self._boxes(design), np.empty(len(self._rows))
            for fold in np.unique(self._folds):
                template, bias = self._fit(design, fold)
                own = self._folds == fold
                scores[own] = mrcp.match(boxes, self._rows[own], template, design.width) + bias
            self._latest = design, scores
        return self._latest[1]

    def _fit(self, design: Design, left_out: int = -1) -> tuple[Signal, float]:
        """Fisher's discriminant, scaled so that idle scores have mean 0 and deviation 1."""
        boxes, scatter = self._prepared(design.width)
        traces = self._trace_numbers(design)
        columns = (np.arange(BOXES)[:, None] * boxes.shape[1] + traces).ravel()
        kept = np.arange(len(scatter.counts)) != left_out
        count = scatter.counts[kept].sum()
        mean = scatter.sums[kept].sum(axis=0)[columns] / count
        products = scatter.products[-1] - (0 if left_out < 0 else scatter.products[left_out])
        covariance = products[np.ix_(columns, columns)] / count - np.outer(mean, mean)
        active = self._active(design.moment)
        if len(others := active[self._folds[active] != left_out]):
            active = others
        contrast = _features(boxes, self._rows[active], design.width).mean(axis=0)[columns] - mean
        shrunk = _shrunk(covariance, len(traces), design.shrinkage)
        weights = linalg.solve(shrunk, contrast, assume_a="pos", check_finite=False)
        weights /= np.sqrt(weights @ covariance @ weights) + 1e-12
        return weights.reshape(BOXES, -1), float(-weights @ mean)

    def _active(self, moment: float) -> np.ndarray:
        wanted = self.truth.onsets + moment
        opened = np.searchsorted(wanted - _ACTIVE_SPAN, self.times)
        active = np.flatnonzero(
            self._usable & (opened > np.searchsorted(wanted + _ACTIVE_SPAN, self.times))
        )
        if not len(active):
            raise InputError(NO_WHOLE_MOVEMENT)
        return active

    def _trace_numbers(self, design: Design) -> np.ndarray:
        potentials = np.arange(design.electrodes)
        return np.append(potentials, potentials + len(self.channels))[
            : design.electrodes * (1 + design.rhythms)
        ]

    def _boxes(self, design: Design) -> Signal:
        return self._prepared(design.width)[0].take(self._trace_numbers(design), axis=1)

    def _prepared(self, width: int) -> tuple[Signal, _Scatter]:
        if width not in self._by_width:
            boxes, folds = mrcp.box_filter(width)(self._traces), self._folds[self._idle]
            parts = [
                _features(boxes, self._rows[self._idle[folds == fold]], width)
                for fold in range(self._folds.max() + 1)
            ]
            products = [part.T @ part for part in parts]
            self._by_width[width] = (
                boxes,
                _Scatter(
                    np.array([len(part) for part in parts]),
                    np.array([part.sum(axis=0) for part in parts]),
                    np.array([*products, sum(products)]),  # and last, those of all the folds
                ),
            )
        return self._by_width[width]


def _features(boxes: Signal, rows: np.ndarray, width: int) -> Signal:
    return boxes[rows[:, None] - width * np.arange(BOXES)].reshape(-1, BOXES * boxes.shape[1])


def _shrunk(covariance: Signal, traces: int, shrinkage: float) -> Signal:
    """Towards boxes that are independent in time but keep their covariance across the scalp."""
    spatial = np.einsum("iaib->ab", covariance.reshape(BOXES, traces, BOXES, traces)) / BOXES
    # An average reference leaves that singular.
    spatial += np.eye(traces) * (1e-3 * np.trace(spatial) / traces + 1e-9)
    return (1 - shrinkage) * covariance + shrinkage * np.kron(np.eye(BOXES), spatial)


def _reasons(recording: Recording, channels: Sequence[str], times: Signal) -> np.ndarray:
    watch, rate = Holds(recording.info, channels), recording.info.rate
    return np.concatenate(
        [
            watch.reasons(
                chunk, times[slice(*np.searchsorted(times * rate + 0.5, (chunk.start, chunk.stop)))]
            )
            for chunk in recording.chunks()
        ]
    )
