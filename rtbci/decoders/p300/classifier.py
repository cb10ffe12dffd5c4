"""From a flash's epoch to the evidence that it was attended."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from rtbci.core.stream import Signal
from rtbci.decoders.base import Parameters
from rtbci.decoders.fitted import MARGIN_FIRST, Estimator, FittedEstimator
from rtbci.decoders.p300.cleaning import ChannelStatistics
from rtbci.decoders.p300.discriminants import Linear, Tangent
from rtbci.decoders.soundness import require, require_covariance, require_sizes

BLEND, PUBLISHED = "blend", "lda"
# Each decoder, and the discriminants whose standardised scores it averages.
DECODERS = {
    BLEND: ("toeplitz", "xdawn"),
    "toeplitz": ("toeplitz",),
    "xdawn": ("xdawn",),
    PUBLISHED: ("lda",),
}
ESTIMATOR = "estimator"  # the name of a decoder that is the user's own


class OwnDiscriminant(Parameters):
    """The user's scikit-learn estimator. Class 1 is the target."""

    fitted: Estimator

    def check(self, channels: int, samples: int) -> None:
        self.fitted.check(channels, samples)

    def scores(self, epochs: Signal) -> Signal:
        return self.fitted.scores(epochs)


class Vote(Parameters):
    """A discriminant, scaled so that the other flashes of its training score 0 +- 1."""

    discriminant: Linear | Tangent | OwnDiscriminant
    centre: float
    spread: float

    @classmethod
    def fit(cls, name: str, epochs: Signal, is_target: np.ndarray) -> Self:
        discriminant: Linear | Tangent = (
            Tangent.fit(epochs, is_target)
            if name == "xdawn"
            else Linear.fit(epochs, is_target, structured=name == "toeplitz")
        )
        others = discriminant.scores(epochs[~is_target])
        return cls(discriminant=discriminant, centre=others.mean(), spread=others.std() + 1e-12)

    @classmethod
    def fit_own(cls, estimator: Any, epochs: Signal, is_target: np.ndarray) -> Self:
        """Not scaled, since a forest's scores of its own training hardly spread at all."""
        fitted = FittedEstimator.fit(estimator, epochs, is_target, MARGIN_FIRST)
        return cls(discriminant=OwnDiscriminant(fitted=fitted), centre=0, spread=1)

    def scores(self, epochs: Signal) -> Signal:
        return (self.discriminant.scores(epochs) - self.centre) / self.spread


class Likelihood(Parameters):
    """Turns a score into a log likelihood ratio: two Gaussians of equal variance."""

    midpoint: float = 0.0
    slope: float = 1.0

    @classmethod
    def fit(cls, scores: Signal, is_target: np.ndarray) -> Self:
        """The scores must be held out; on its own training a classifier is far too sure."""
        target, other = scores[is_target], scores[~is_target]
        variance = (target.var() + other.var()) / 2 + 1e-12
        slope = max(target.mean() - other.mean(), 1e-6) / variance
        return cls(midpoint=(target.mean() + other.mean()) / 2, slope=slope)

    def log_ratios(self, scores: Signal) -> Signal:
        return self.slope * (scores - self.midpoint)


class Classifier(Parameters):
    habits: ChannelStatistics
    votes: tuple[Vote, ...]
    likelihood: Likelihood = Likelihood()

    @classmethod
    def fit(cls, decoder: str | Any, epochs: Signal, is_target: np.ndarray) -> Self:
        """`decoder` is a name in DECODERS, or a scikit-learn estimator, which is cloned."""
        habits = ChannelStatistics.of(epochs)
        cleaned = habits.cleaned(epochs)
        if not isinstance(decoder, str):
            return cls(habits=habits, votes=(Vote.fit_own(decoder, cleaned, is_target),))
        votes = (Vote.fit(name, cleaned, is_target) for name in DECODERS[decoder])
        return cls(habits=habits, votes=tuple(votes))

    @classmethod
    def fit_validated(
        cls, decoder: str | Any, epochs: Signal, is_target: np.ndarray, folds: Sequence[np.ndarray]
    ) -> Self:
        """With its likelihood, learned by leaving out each of `folds`, which are masks."""
        scores = cls.held_out(decoder, epochs, is_target, folds)
        return cls.fit(decoder, epochs, is_target).with_likelihood(scores, is_target)

    @classmethod
    def held_out(
        cls, decoder: str | Any, epochs: Signal, is_target: np.ndarray, folds: Sequence[np.ndarray]
    ) -> Signal:
        scores = np.empty(len(epochs))
        for test in folds:
            scores[test] = cls.fit(decoder, epochs[~test], is_target[~test]).scores(epochs[test])
        return scores

    @property
    def estimator(self) -> Any:
        """The user's estimator as fitted, or None if the votes are our own."""
        own = (v.discriminant for v in self.votes if isinstance(v.discriminant, OwnDiscriminant))
        return next((each.fitted.estimator for each in own), None)

    def check(self, channels: int, samples: int) -> None:
        require_sizes("sizes", self.habits.sizes, channels)
        require_covariance("covariance", self.habits.covariance, channels)
        require(self.likelihood.slope > 0, "slope must be above zero")
        for vote in self.votes:
            require(vote.spread > 0, "spread must be above zero")
            vote.discriminant.check(channels, samples)

    def with_likelihood(self, held_out_scores: Signal, is_target: np.ndarray) -> Self:
        return self.model_copy(update={"likelihood": Likelihood.fit(held_out_scores, is_target)})

    def scores(self, epochs: Signal) -> Signal:
        cleaned = self.habits.cleaned(epochs)
        return self.likelihood.log_ratios(np.mean([v.scores(cleaned) for v in self.votes], axis=0))
