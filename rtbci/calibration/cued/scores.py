"""The held-out results of cued windows, and the choice among them."""

from collections.abc import Mapping, Sequence
from typing import Self

import numpy as np

from rtbci.calibration.class_results import ClassResults, spans_of
from rtbci.calibration.cued.windows import Windows
from rtbci.calibration.validation import choose, needed_p
from rtbci.core.stream import Floats

_PROMISING = 0.05  # a p value


class WindowResults(ClassResults):
    @classmethod
    def of(cls, windows: Windows, by_test: Sequence[Floats]) -> Self:
        """From the probabilities that each fold's model gave to that fold's windows."""
        probabilities = np.empty((len(windows), len(windows.labels)))
        for test, each in zip(windows.tests, by_test, strict=True):
            probabilities[test] = each
        spans = spans_of(windows.trial, windows.time, windows.seconds)
        return cls(windows.labels, windows.classes, windows.trial, spans, probabilities, True)

    def is_promising(self, rivals: int) -> bool:
        """Whether more trials are likelier to help than a search for a fault."""
        return self.p_value < _PROMISING / rivals

    def refusal(self, rivals: int = 1) -> str:
        """`rivals` is how many candidates this was the best of."""
        luck = (
            f"Luck gives as much too often to rule it out (p = {self.p_value:.2g}, and below "
            f"{needed_p(rivals):.2g} is needed)."
        )
        head = "Not surely better" if self.is_promising(rivals) else "No better"
        return " ".join(
            [f"{head} than chance.", self.sentence(), *[luck] * (self.accuracy > self.chance)]
        )


def best_of(candidates: Mapping[str, WindowResults]) -> tuple[str, bool]:
    return choose(candidates, lambda name: candidates[name].accuracy)
