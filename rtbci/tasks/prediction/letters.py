"""The next key within a word: of a word that is known, and of one that is not."""

from collections import Counter, defaultdict
from collections.abc import Iterable

from rtbci.tasks.prediction.text import fold, lower

_ORDER = 3  # letters of context
_STRENGTH = 4.0


class Letters:
    """A space stands for the word's end."""

    def __init__(self, alphabet: str, words: Iterable[str]) -> None:
        self._keys = [*dict.fromkeys(lower(alphabet)), "'", " "]
        self._typed = _Typed(self._keys)
        text = " " + " ".join(words).translate(self._typed) + " "
        self._after: dict[str, Counter[str]] = defaultdict(Counter)
        runs = Counter(text[at : at + _ORDER + 1] for at in range(len(text) - _ORDER))
        for run, count in runs.items():
            for start in range(_ORDER + 1):
                self._after[run[start:-1]][run[-1]] += count

    def typed(self, word: str) -> str:
        """As it is written with the alphabet's keys, which lack most accents."""
        return word if word.isascii() else word.translate(self._typed)

    def next_of(self, word: str, done: int) -> str:
        """The key that goes on with a word of which `done` folded letters are there."""
        if word.isascii() and "'" not in word:
            return word[done : done + 1] or " "
        for key in self.typed(word):
            if done <= 0:
                return key
            done -= len(fold(key))
        return " "

    def guess(self, begun: str) -> dict[str, float]:
        """For a word that is not known."""
        if begun[-1:].isdigit():
            return {" ": 1.0}
        chances = dict.fromkeys(self._keys, 1 / len(self._keys))
        context = " " + self.typed(begun)
        for length in range(min(_ORDER, len(context)) + 1):
            if counts := self._after.get(context[len(context) - length :]):
                rest = _STRENGTH * len(counts)
                total = counts.total() + rest
                chances = {k: (counts.get(k, 0) + rest * p) / total for k, p in chances.items()}
        if not begun:
            del chances[" "], chances["'"]
        total = sum(chances.values())
        return {key: chance / total for key, chance in chances.items()}

    def odds(self, begun: str) -> float:
        """That an unknown word starts so."""
        chance, typed = 1.0, self.typed(begun)[:12]
        for at, key in enumerate(typed):
            share, context = 1 / len(self._keys), " " + typed[:at]
            for length in range(min(_ORDER, len(context)) + 1):
                if counts := self._after.get(context[len(context) - length :]):
                    rest = _STRENGTH * len(counts)
                    share = (counts.get(key, 0) + rest * share) / (counts.total() + rest)
            chance *= share
        return chance


class _Typed(dict[int, str]):
    def __init__(self, keys: list[str]) -> None:
        super().__init__({ord(key): key for key in keys})

    def __missing__(self, code: int) -> str:
        self[code] = fold(chr(code))
        return self[code]
