"""The words that a predictor knows, each with a number, to be found by their first letters."""

from bisect import bisect_left
from collections.abc import Iterable, Sequence

import numpy as np
from numpy.typing import NDArray

from rtbci.tasks.prediction.text import fold

Numbers = NDArray[np.intp]
Chances = NDArray[np.float64]  # by the words' numbers

STOP, COMMA, UNKNOWN = 0, 1, 2  # STOP lies between two sentences
FIRST_WORD = 3


class Index:
    """Numbers keys in the order that they come, and finds those that start alike."""

    def __init__(self) -> None:
        self.keys: list[str] = []
        self._sorted: list[str] = []
        self._order: Numbers = np.zeros(0, np.intp)

    def extend(self, keys: Sequence[str]) -> None:
        first = len(self.keys)
        self.keys += keys
        if len(keys) > 50:
            order = sorted(range(len(self.keys)), key=self.keys.__getitem__)
            self._order, self._sorted = np.array(order), [self.keys[n] for n in order]
            return
        for number, key in enumerate(keys, first):
            at = bisect_left(self._sorted, key)
            self._sorted.insert(at, key)
            self._order = np.insert(self._order, at, number)

    def starting(self, begun: str) -> Numbers:
        first, last = (bisect_left(self._sorted, begun + end) for end in ("", "\U0010ffff"))
        return self._order[first:last]


class Vocabulary:
    """Its words are in lower case."""

    def __init__(self, words: Iterable[str]) -> None:
        self.words = [".", ",", "?"]
        self.numbers = {",": COMMA}
        self.index = Index()
        self.index.extend([""] * FIRST_WORD)
        self.add(words)

    def __len__(self) -> int:
        return len(self.words)

    def add(self, words: Iterable[str]) -> None:
        new = [word for word in dict.fromkeys(words) if word not in self.numbers]
        self.numbers.update(zip(new, range(len(self), len(self) + len(new)), strict=True))
        self.words += new
        self.index.extend([fold(word) for word in new])

    def starting(self, begun: str) -> Numbers:
        numbers = self.index.starting(fold(begun))
        return numbers[numbers >= FIRST_WORD]

    def context(self, before: Sequence[str]) -> tuple[int, ...]:
        return (STOP, *(self.numbers.get(word, UNKNOWN) for word in before))


def likeliest(chances: Chances, most: int) -> Numbers:
    """The places of the largest values, the largest first."""
    if len(chances) > most:
        places = np.sort(np.argpartition(-chances, most)[:most])
    else:
        places = np.arange(len(chances))
    return places[np.argsort(-chances[places], kind="stable")]
