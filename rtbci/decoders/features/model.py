"""The three classifiers on selected features, and the model that a profile stores."""

from typing import Literal, Self

import numpy as np
from pydantic import Field
from scipy.spatial.distance import cdist

from rtbci.core.stream import Signal
from rtbci.decoders.base import Array, Parameters
from rtbci.decoders.features.extraction import BAND, extract
from rtbci.decoders.front_end import Band
from rtbci.decoders.windowed import WindowModel, softmax

CLASSIFIERS = ("svm", "knn", "pnn")
NEIGHBOURS = 5
_LARGEST_SCORE = 4.0  # standard deviations; an artefact must not decide alone


def standardised(features: Signal, mean: Signal, scale: Signal) -> Signal:
    return ((features - mean) / scale).clip(-_LARGEST_SCORE, _LARGEST_SCORE)


class PointClassifier(Parameters):
    """Each kind compares a window with stored `points`, which have `weights` for each class."""

    kind: str
    mean: Array
    scale: Array
    points: Array
    weights: Array
    bias: Array

    @classmethod
    def fit(cls, kind: str, features: Signal, classes: np.ndarray) -> Self:
        mean, scale = features.mean(axis=0), features.std(axis=0) + 1e-12
        points, counts = standardised(features, mean, scale), np.bincount(classes)
        weights, bias = np.eye(len(counts))[classes] / counts, np.zeros(len(counts))
        if kind == "svm":
            weights, bias = _support(points, classes)
        kept = weights.any(axis=1)
        return cls(
            kind=kind, mean=mean, scale=scale, points=points[kept], weights=weights[kept], bias=bias
        )

    def probabilities(self, features: Signal) -> Signal:
        points = standardised(features, self.mean, self.scale)
        squares = cdist(points, self.points, "sqeuclidean")
        if self.kind == "svm":
            return softmax(np.exp(-squares / len(self.mean)) @ self.weights + self.bias)
        if self.kind == "pnn":
            votes = softmax(-squares / 2) @ self.weights
        else:
            votes = self.weights[np.argsort(squares, axis=1)[:, :NEIGHBOURS]].sum(axis=1)
        return votes / votes.sum(axis=1, keepdims=True)


def _support(points: Signal, classes: np.ndarray) -> tuple[Signal, Signal]:
    """A radial SVM for each class against the rest."""
    from sklearn.svm import SVC

    count = int(classes.max()) + 1
    weights, bias = np.zeros((len(points), count)), np.zeros(count)
    for n in range(count == 2, count):
        svm = SVC(gamma=1 / points.shape[1], class_weight="balanced").fit(points, classes == n)
        weights[svm.support_, n], bias[n] = svm.dual_coef_[0], svm.intercept_[0]
    if count == 2:
        weights[:, 0], bias[0] = -weights[:, 1], -bias[1]
    return weights, bias


class FeaturesModel(WindowModel):
    method: Literal["features"] = "features"
    basis: tuple[str, ...] = Field(min_length=1)
    chosen: tuple[int, ...] = Field(min_length=1)
    classifier: PointClassifier

    @property
    def band(self) -> Band:
        return BAND

    @property
    def needed_band(self) -> tuple[float, float]:
        return 8.0, 30.0

    def probabilities(self, windows: Signal) -> Signal:
        return self.classifier.probabilities(extract(windows, self.basis)[:, self.chosen])
