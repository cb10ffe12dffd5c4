"""How a sentence is closed: with which mark, or with none."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from rtbci.tasks.prediction.base import END
from rtbci.tasks.prediction.text import CLOSING

_USUAL = {".": 0.65, "?": 0.28, "!": 0.07}
_OPENING = 3  # words that tell a question


class Endings:
    def __init__(self) -> None:
        self._marks: dict[tuple[str, ...], Counter[str]] = defaultdict(Counter)
        self._bare = 0.35  # the share of their sentences that this person leaves without a mark

    def add(self, sentence: str, words: Sequence[str], own: bool) -> None:
        if marked := sentence[-1] in CLOSING:
            for length in range(1, min(_OPENING, len(words)) + 1):
                self._marks[tuple(words[:length])][sentence[-1]] += 1
        if own:
            self._bare += 0.08 * ((0.03 if marked else 0.95) - self._bare)

    def after(self, words: Sequence[str]) -> dict[str, float]:
        chances = _USUAL
        for length in range(1, min(_OPENING, len(words)) + 1):
            if counts := self._marks.get(tuple(words[:length])):
                total = counts.total() + 2
                chances = {mark: (counts[mark] + 2 * p) / total for mark, p in chances.items()}
        return {END: self._bare} | {mark: (1 - self._bare) * p for mark, p in chances.items()}
