"""The two ways of telling a target's epoch from the rest. Epochs: (flashes, channels, samples)."""

from typing import Self

import numpy as np
from pyriemann.geometry.mean import mean_logeuclid
from pyriemann.geometry.tangentspace import tangent_space
from pyriemann.spatialfilters import Xdawn
from scipy import linalg
from sklearn.linear_model import LogisticRegression

from rtbci.core.stream import Floats, Signal
from rtbci.decoders.base import Array, Parameters
from rtbci.decoders.p300.noise import by_lag, stationary
from rtbci.decoders.soundness import require_covariance, require_weights
from rtbci.dsp.shrinkage import ledoit_wolf_share

_XDAWN_FILTERS = 4  # for each class
_COVARIANCE_SHRINKAGE = 0.05


class Linear(Parameters):
    """LDA on every second sample."""

    weights: Array  # (channels, samples)

    @classmethod
    def fit(cls, epochs: Signal, is_target: np.ndarray, *, structured: bool) -> Self:
        epochs = epochs[..., ::2]
        covariance, difference = class_statistics(epochs, is_target, structured=structured)
        weights = linalg.cho_solve(linalg.cho_factor(covariance), difference)
        return cls(weights=weights.reshape(epochs.shape[1:]))

    def check(self, channels: int, samples: int) -> None:
        require_weights("weights", self.weights, channels, (samples + 1) // 2)

    def scores(self, epochs: Signal) -> Floats:
        return np.einsum("ncs,cs->n", epochs[..., ::2], self.weights)


def class_statistics(
    epochs: Signal, is_target: np.ndarray, *, structured: bool
) -> tuple[Floats, Floats]:
    """The shrunk covariance within the classes, and the difference of their means, flattened.

    `structured` takes the noise to be stationary, so that the covariance depends only on the lag
    between samples (block-Toeplitz, after Sosulski and Tangermann). That needs far fewer flashes.
    """
    count, channels, length = epochs.shape
    target, other = epochs[is_target].mean(axis=0), epochs[~is_target].mean(axis=0)
    noise = np.array([other, target])[is_target.astype(int)]
    np.subtract(epochs, noise, out=noise)
    scale = np.repeat(
        np.sqrt(np.einsum("ncs,ncs->c", noise, noise) / count / length) + 1e-9, length
    )
    noise = noise.reshape(count, -1)
    noise /= scale
    covariance = noise.T @ noise / count
    shrinkage = max(ledoit_wolf_share(noise, covariance), 1e-3)
    if structured:
        covariance = stationary(by_lag(covariance, channels))
        # Only the channels' relations are left to estimate, so their number sets the shrinkage.
        shrinkage = min(shrinkage * channels / 40, 0.9)
    covariance *= np.outer((1 - shrinkage) * scale, scale)
    covariance[np.diag_indices(len(scale))] += shrinkage * scale**2
    return covariance, (target - other).ravel()


class Tangent(Parameters):
    """xDAWN covariances in the tangent space at their mean, and a logistic regression."""

    filters: Array  # (filters, channels)
    prototypes: Array  # (filters, samples): each class's mean, through its own filters
    centre: Array
    weights: Array

    @classmethod
    def fit(cls, epochs: Signal, is_target: np.ndarray) -> Self:
        samples = epochs.transpose(1, 0, 2).reshape(epochs.shape[1], -1)
        background = _shrunk(samples @ samples.T / samples.shape[1], 1e-3)
        # Not centred, like the background: a slow wave's mean is part of the response.
        xdawn = Xdawn(_XDAWN_FILTERS, estimator=lambda x: x @ x.T, baseline_cov=background)
        xdawn.fit(epochs, is_target)
        covariances = _covariances(epochs, xdawn.filters_, xdawn.evokeds_)
        centre = mean_logeuclid(covariances)
        regression = LogisticRegression(max_iter=300)
        regression.fit(tangent_space(covariances, centre), is_target)
        return cls(
            filters=xdawn.filters_,
            prototypes=xdawn.evokeds_,
            centre=centre,
            weights=regression.coef_[0],
        )

    def check(self, channels: int, samples: int) -> None:
        filters = 2 * min(channels, _XDAWN_FILTERS)
        require_weights("filters", self.filters, filters, channels)
        require_weights("prototypes", self.prototypes, filters, samples)
        require_covariance("centre", self.centre, 2 * filters)
        require_weights("weights", self.weights, filters * (2 * filters + 1))

    def scores(self, epochs: Signal) -> Floats:
        covariances = _covariances(epochs, self.filters, self.prototypes)
        return tangent_space(covariances, self.centre) @ self.weights


def _covariances(epochs: Signal, filters: Floats, prototypes: Floats) -> Floats:
    # Equals pyRiemann's covariances_EP and Shrinkage, which take 54 ms for 490 flashes, not 1.5.
    stacked = np.concatenate((np.tile(prototypes, (len(epochs), 1, 1)), filters @ epochs), axis=1)
    stacked -= stacked.mean(axis=-1, keepdims=True)
    return _shrunk(stacked @ stacked.transpose(0, 2, 1) / stacked.shape[-1], _COVARIANCE_SHRINKAGE)


def _shrunk(covariances: Floats, share: float) -> Floats:
    size = covariances.shape[-1]
    mean_variance = np.trace(covariances, axis1=-2, axis2=-1)[..., None, None] / size
    return (1 - share) * covariances + share * mean_variance * np.eye(size)
