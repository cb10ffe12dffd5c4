"""The person's earlier sentences, to be offered whole."""

from collections.abc import Iterator, Sequence

import numpy as np

from rtbci.tasks.prediction.text import WORD
from rtbci.tasks.prediction.vocabulary import Index, likeliest

_LONGEST = 120  # characters
_RECENT = 20  # a sentence this far back has half the extra weight of the newest
_DOUBT = 6.0  # sentences' worth of belief that one which starts alike is new


class OwnSentences:
    def __init__(self) -> None:
        self._index = Index()
        self._numbers: dict[str, int] = {}
        self._texts: dict[int, str] = {}
        self._counts, self._last = np.zeros(0), np.zeros(0)
        self._said = 0

    def add(self, sentences: Sequence[str], words: Sequence[Sequence[str]]) -> None:
        numbers, new = [], []
        for sentence, its_words in zip(sentences, words, strict=True):
            if len(sentence) <= _LONGEST and len(its_words) > 1:
                if (key := _key(its_words)) not in self._numbers:
                    self._numbers[key] = len(self._numbers)
                    new.append(key)
                numbers.append(self._numbers[key])
                self._texts[numbers[-1]] = " ".join(sentence.split())
        self._index.extend(new)
        self._counts, self._last = (np.pad(a, (0, len(new))) for a in (self._counts, self._last))
        at = np.array(numbers, np.intp)
        np.add.at(self._counts, at, 1)
        np.maximum.at(self._last, at, self._said + np.arange(len(at)))
        self._said += len(at)

    def going_on(self, words: Sequence[str]) -> Iterator[tuple[str, float]]:
        """Sentences that start with these words, from the last of them on, and their chances."""
        key = _key(words)
        found = self._index.starting(key)
        weights = self._counts[found] - 0.6 + 1 / (1 + (self._said - self._last[found]) / _RECENT)
        total = weights.sum() + 0.6 * len(found) + _DOUBT / len(words)
        for at in likeliest(weights, 3):
            text = self._texts[found[at]]
            starts = [word.start() for word in WORD.finditer(text)][key.count(" ") - 1 :]
            if len(starts) > 1:
                yield text[starts[0] if len(words) > 1 else 0 :], float(weights[at] / total)


def _key(words: Sequence[str]) -> str:
    return " ".join(words).replace(", ", "").removesuffix(" ,") + " "
