"""Sentences as one row of word numbers, asked what has followed a context: n-grams of any order."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rtbci.tasks.prediction.vocabulary import STOP, Chances, Numbers

_LONGEST_CONTEXT = 6  # words
_MOST_MATCHES = 1500  # the latest, which keeps a long history as quick as a short one
_RECENT_WORDS = 150  # a word this far back has half the extra weight of the newest


@dataclass
class Smoothing:
    """Of a Pitman-Yor process: the larger these are, the less a few examples are trusted."""

    discount: float  # taken from each word's count
    strength: float  # the count that is given to the next shorter context
    first_strength: float  # likewise, from a context of one word to the model underneath
    recency: float = 0.0  # the extra weight of the newest word


class Passages:
    def __init__(self, smoothing: Smoothing) -> None:
        self._smoothing = smoothing
        self._row = np.full(_LONGEST_CONTEXT, STOP, np.int32)
        self._places: dict[int, Numbers] = {}
        self._counts = np.zeros(0)

    def __len__(self) -> int:
        return len(self._row) - _LONGEST_CONTEXT

    def add(self, numbers: Sequence[int]) -> None:
        """Sentences, each closed by STOP."""
        self._row = np.concatenate([self._row, np.array(numbers, np.int32)])
        self._places.clear()
        counts = np.bincount(np.array(numbers, np.intp), minlength=len(self._counts)).astype(float)
        counts[: len(self._counts)] += self._counts
        self._counts = counts

    def counts(self, size: int) -> Chances:
        return np.pad(self._counts, (0, size - len(self._counts)))

    def latest(self, size: int) -> Chances:
        """Counts of the last few sentences' words."""
        words = self._row[_LONGEST_CONTEXT:][-_RECENT_WORDS:]
        return np.bincount(words, minlength=size).astype(np.float64)

    def refine(self, chances: Chances, context: Sequence[int]) -> None:
        """Move `chances`, in place, towards what followed this context here."""
        smoothing, rest, additions = self._smoothing, 1.0, []
        for length, places in reversed(list(enumerate(self._matches(context), 1))):
            weights = 1 + smoothing.recency / (1 + (len(self._row) - places) / _RECENT_WORDS)
            words, which = np.unique(self._row[places], return_inverse=True)
            counts = np.bincount(which, weights)
            total = counts.sum() + (smoothing.first_strength if length == 1 else smoothing.strength)
            shares = (counts - smoothing.discount) / total
            additions.append((words, rest * shares))
            rest *= 1 - shares.sum()
        if additions:
            chances *= rest
        for words, shares in additions:
            chances[words] += shares

    def _matches(self, context: Sequence[int]) -> list[Numbers]:
        """The places just after the context's last word, its last two words, and so on."""
        last = context[-1]
        if last not in self._places:
            found = np.flatnonzero(self._row[_LONGEST_CONTEXT - 1 : -1] == last)
            self._places[last] = found + _LONGEST_CONTEXT
        places, matches = self._places[last], []
        for back in range(1, min(len(context), _LONGEST_CONTEXT) + 1):
            if back > 1:
                places = places[self._row[places - back] == context[-back]]
            if not len(places):
                break
            matches.append(places[-_MOST_MATCHES:])
        return matches
