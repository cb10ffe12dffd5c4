"""The few plain measures of each epoch that the controls compare."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from rtbci.calibration.controls.contrast import Contrast
from rtbci.core.recording import Recording
from rtbci.core.stream import Floats
from rtbci.decoders.front_end import Band
from rtbci.dsp.spectra import bins_from, power, spectra

SLOW, ALPHA, BETA, FAST = BANDS = (0.5, 4.0), (8.0, 13.0), (13.0, 30.0), (30.0, 45.0)
RATE = 128
_BOXES = 16
_RIDGE = 1e-3
_LEAST_FAST = 0.03  # of beta's power; with less, a filter has taken the muscles' band away


@dataclass(frozen=True, eq=False)
class Measures:
    """`signal` is (epochs, channels, samples). An unfit channel has the median of any measure."""

    names: list[str]
    signal: Floats
    highest: float  # Hz

    @classmethod
    def of(cls, contrast: Contrast, recordings: Sequence[Recording], names: Sequence[str]) -> Self:
        highest = min(FAST[1], *(0.45 * each.info.rate for each in recordings))
        signal = contrast.signal(recordings, names, Band(0.3, highest, RATE, low_order=1))
        return cls(list(names), signal, highest)

    def of_channels(self, names: Sequence[str]) -> Floats:
        return self.signal[:, [self.names.index(name) for name in names]]

    def against(self, reference: Sequence[str], names: Sequence[str]) -> Self:
        """Those channels, less the mean of the `reference` if that has both sides' electrodes."""
        own = self.of_channels(names)
        if len(reference) > 1:
            own = own - np.nan_to_num(self.of_channels(reference)).mean(axis=1, keepdims=True)
        return replace(self, names=list(names), signal=own)

    def without(self, names: Sequence[str], eyes: Floats) -> Self:
        """Those channels, less what the signal near the `eyes` predicts of them.

        The largest swings there count most, since the small ones are the brain's own.
        """
        own = self.of_channels(names)
        if eyes.size:
            slow, near = (each.transpose(0, 2, 1) for each in map(_boxes, (own, eyes)))
            weights = np.linalg.norm(near, axis=-1, keepdims=True)
            weights = weights.clip(max=np.quantile(weights, 0.98)) ** 2
            known, sought = ((weights * each).reshape(weights.size, -1) for each in (near, slow))
            shares = np.linalg.lstsq(known, sought, rcond=1e-4)[0].T.astype(np.float32)
            own = own - shares @ np.nan_to_num(eyes)
        return replace(self, names=list(names), signal=own)

    @cached_property
    def has_fast_band(self) -> bool:
        beta, fast = np.median(self.log_powers(self.names, (BETA, FAST)), axis=(0, 1))
        return self.highest == FAST[1] and bool(fast - beta > np.log(_LEAST_FAST))

    def waves(self, names: Sequence[str]) -> Floats:
        """(epochs, channels, boxes): the slow course, as means of equal parts of the epoch."""
        return _boxes(self.of_channels(names))

    def log_powers(self, names: Sequence[str], bands: Sequence[tuple[float, float]]) -> Floats:
        """(epochs, channels, bands)."""
        return _filled(_log_powers(self._spectra(names), self._bins(bands)))

    def local_powers(self, names: Sequence[str], bands: Sequence[tuple[float, float]]) -> Floats:
        """The same, and then once more with what the channels share in the first band taken out."""
        spectrum, bins = self._spectra(names), self._bins(bands)
        own, spectrum = _filled(_log_powers(spectrum, bins)), np.nan_to_num(spectrum)
        unshared = whitener(spectrum[..., bins[0]]).astype(np.float32) @ spectrum
        return np.hstack([own, _log_powers(unshared, bins)])

    def _spectra(self, names: Sequence[str]) -> np.ndarray:
        return spectra(self.of_channels(names), 0.5)

    def _bins(self, bands: Sequence[tuple[float, float]]) -> list[slice]:
        edges = (bins_from(np.array(band), self.signal.shape[-1] / RATE) for band in bands)
        return [slice(first, max(last, first + 1)) for first, last in edges]


def whitener(values: np.ndarray) -> Floats:
    """What makes the rows of (epochs, rows, columns) uncorrelated. Each epoch counts alike."""
    products = (values @ values.conj().swapaxes(1, 2)).real.astype(float)
    sizes = np.trace(products, axis1=1, axis2=2)[:, None, None] + 1e-12
    powers, axes = np.linalg.eigh((products / sizes).mean(axis=0))
    return axes / np.sqrt(powers.clip(0) + _RIDGE / len(powers)) @ axes.T


def _boxes(signal: Floats) -> Floats:
    parts = np.array_split(signal, _BOXES, axis=-1)
    return _filled(np.stack([part.mean(axis=-1) for part in parts], axis=-1))


def _log_powers(spectrum: np.ndarray, bins: Sequence[slice]) -> Floats:
    powers = power(spectrum)
    return np.log(np.stack([powers[..., each].sum(axis=-1) for each in bins], axis=-1) + 1e-9)


def _filled(values: Floats) -> Floats:
    if np.isfinite(values).all():
        return values.astype(float)
    medians = np.ma.median(np.ma.masked_invalid(values), axis=0).filled(0)
    return np.where(np.isfinite(values), values, medians).astype(float)
