"""Limits what an artefact or a bad electrode can do to an epoch."""

from collections.abc import Sequence
from typing import Self

import numpy as np

from rtbci.core.stream import Floats, Signal
from rtbci.decoders.base import Array, Parameters

ODD = 4.0  # how many times its usual unexplained part makes a channel odd
_DAMPING = 2.0  # the most that a channel's size may be, over its usual one


def _size(epochs: Signal) -> Floats:
    return np.sqrt(np.einsum("...s,...s->...", epochs, epochs) / epochs.shape[-1])


def _finite(epochs: Signal) -> tuple[Signal, np.ndarray]:
    """With zeros for NaN, and which channels had none. It is a copy only if any had."""
    is_whole = np.asarray(np.isfinite(epochs).all(axis=-1))
    return epochs if is_whole.all() else np.nan_to_num(epochs), is_whole


class ChannelStatistics(Parameters):
    """How the channels usually behave. Epochs are shaped (flashes, channels, samples)."""

    sizes: Array  # each channel's median RMS
    covariance: Array

    @classmethod
    def of(cls, epochs: Signal) -> Self:
        is_whole = np.isfinite(epochs).all(axis=(1, 2))
        whole = epochs if is_whole.all() else epochs[is_whole]
        own = _size(whole)
        sizes = np.median(own, axis=0) + 1e-9
        gains = np.minimum(1, _DAMPING * sizes / (own + 1e-9))
        calm = np.multiply(whole.transpose(1, 0, 2), gains.T[..., None], order="C")
        samples = calm.reshape(len(sizes), -1)
        covariance = samples @ samples.T / samples.shape[1]
        # The ridge keeps an average reference from making each channel wholly predictable.
        return cls(sizes=sizes, covariance=covariance + 0.02 * np.diag(sizes**2))

    def of_channels(self, columns: Sequence[int]) -> "ChannelStatistics":
        chosen = list(columns)
        return ChannelStatistics(
            sizes=self.sizes[chosen], covariance=self.covariance[np.ix_(chosen, chosen)]
        )

    def oddness(self, epochs: Signal) -> tuple[Floats, Floats]:
        """The part of each channel that the others do not explain, and its size over the usual.

        The second is infinite for a channel with NaN.
        """
        precision = np.linalg.inv(self.covariance)
        epochs, is_whole = _finite(epochs)
        unexplained = precision / np.diag(precision)[:, None] @ epochs
        ratios = _size(unexplained) * np.sqrt(np.diag(precision))
        return unexplained, np.where(is_whole, ratios, np.inf)

    def cleaned(self, epochs: Signal) -> Signal:
        """The oddest channel, if odd, is rebuilt from the others; then all are kept in bounds."""
        unexplained, ratios = self.oddness(epochs)
        epochs = epochs.copy() if np.isfinite(ratios).all() else np.nan_to_num(epochs)
        if len(self.sizes) > 1:
            (odd,) = np.nonzero(ratios.max(axis=1) > ODD)
            worst = ratios[odd].argmax(axis=1)
            epochs[odd, worst] -= unexplained[odd, worst]
        epochs *= np.minimum(1, _DAMPING * self.sizes / (_size(epochs) + 1e-9))[..., None]
        return epochs


def is_scorable(epochs: Signal) -> np.ndarray:
    """One missing channel can be rebuilt from the others; more cannot."""
    missing = (~np.isfinite(epochs).all(axis=-1)).sum(axis=-1)
    return missing <= (epochs.shape[-2] > 1)
