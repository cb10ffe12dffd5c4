"""The covariance of the background in flashes' epochs, which needs no labels."""

import numpy as np

from rtbci.core.stream import Floats, Signal

_LOUDEST = 1.2  # times the usual size; a louder epoch is scaled down to that
_SEPARABLE_UNTIL = 250  # epochs, at which it counts for half
_SHRINKAGE, _OVER_SCALP, _OVER_TIME = 0.004, 0.003, 0.02


def by_lag(covariance: Floats, channels: int) -> Floats:
    """(lags, channels, channels), from the most negative lag to the most positive.

    Dividing every lag's sum by the full length tapers it, which keeps the matrix positive.
    """
    length = len(covariance) // channels
    blocks = covariance.reshape(channels, length, channels, length)
    return np.array([np.trace(blocks, lag, 1, 3) / length for lag in range(1 - length, length)])


def stationary(lagged: Floats) -> Floats:
    """The covariance that depends only on the lag (block-Toeplitz), from `by_lag`."""
    length, channels = (len(lagged) + 1) // 2, lagged.shape[1]
    lags = np.arange(length) - np.arange(length)[:, None] + length - 1
    return np.asarray(lagged[lags].transpose(2, 0, 3, 1).reshape(channels * length, -1))


def background(epochs: Signal) -> Floats:
    """Of flattened (channels, samples). A few seconds of epochs will do.

    With few epochs it leans on a spectrum that every electrode shares, or it would learn the
    response itself for noise.
    """
    count, channels, length = epochs.shape
    samples = epochs.transpose(1, 0, 2).reshape(channels, -1)
    over_scalp = samples @ samples.T / samples.shape[1]
    over_scalp += np.diag(0.02 * np.diag(over_scalp) + 1e-9)
    sizes = np.sqrt((np.linalg.solve(over_scalp, epochs) * epochs).mean(axis=(1, 2))) + 1e-9
    calm = epochs * np.minimum(1, _LOUDEST * np.median(sizes) / sizes)[:, None, None]
    calm -= calm.mean(axis=0)
    scale = np.repeat(calm.std(axis=(0, 2)) + 1e-9, length)
    rows = calm.reshape(count, -1) / scale
    lagged = by_lag(rows.T @ rows / count, channels)
    spatial = lagged[length - 1] + _OVER_SCALP * np.eye(channels)
    temporal = np.einsum("ab,lba->l", np.linalg.inv(spatial), lagged) / channels
    temporal[length - 1] += _OVER_TIME
    share = 1 / (1 + (count / _SEPARABLE_UNTIL) ** 2)
    covariance = stationary((1 - share) * lagged + share * temporal[:, None, None] * spatial)
    return np.asarray((covariance + _SHRINKAGE * np.eye(len(scale))) * np.outer(scale, scale))
