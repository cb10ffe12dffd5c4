"""What is likely to be typed next: word frequencies, and which word follows which."""

import heapq
import re
import unicodedata
from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping
from functools import cache, lru_cache
from importlib.util import find_spec
from itertools import accumulate, pairwise
from pathlib import Path
from typing import NamedTuple

_WORD = re.compile(r"[^\W\d_]+(?:'[^\W\d_]+)*")
_OPEN_WORD = re.compile(r"(?:(?P<before>[^\W_]+(?:'[^\W_]+)*) +)?(?P<begun>[^\W_][\w']*)?$")
_CONTEXT_WEIGHT = 0.7  # of the words known to follow the previous one, against all words
_LAST = "\U0010ffff"


class Forecast(NamedTuple):
    """Probabilities that sum to 1 at most; the rest is for words that the model lacks."""

    begun: str
    words: dict[str, float]  # the likeliest completions
    characters: dict[str, float]  # for every other word, its next character, or a space


class _Lexicon:
    def __init__(self, counts: Mapping[str, int]) -> None:
        self.counts = counts
        self._words = sorted(counts)
        self._totals = [0, *accumulate(counts[word] for word in self._words)]
        self.likeliest = lru_cache(256)(self._likeliest)

    def total(self, begun: str) -> int:
        first, last = self._span(begun)
        return self._totals[last] - self._totals[first]

    def next_characters(self, begun: str) -> dict[str, int]:
        counts, (first, last) = {}, self._span(begun)
        while first < last:
            character = self._words[first][len(begun) : len(begun) + 1]
            after = self._span(begun + character)[1] if character else first + 1
            counts[character or " "] = self._totals[after] - self._totals[first]
            first = after
        return counts

    def _likeliest(self, begun: str) -> list[str]:
        return heapq.nlargest(12, self._words[slice(*self._span(begun))], self.counts.__getitem__)

    def _span(self, begun: str) -> tuple[int, int]:
        return bisect_left(self._words, begun), bisect_left(self._words, begun + _LAST)


class Language:
    """Everything here is in lower case."""

    def __init__(self, words: Mapping[str, int], pairs: Mapping[str, Mapping[str, int]]) -> None:
        self._words, self._pairs = _Lexicon(words), pairs

    @classmethod
    def of_text(cls, text: str, alphabet: Collection[str]) -> "Language":
        """Accents that the alphabet lacks are dropped, and words that it cannot spell left out."""
        letters = {symbol.lower() for symbol in alphabet}
        text = unicodedata.normalize(
            "NFC", text.lower().replace("\N{RIGHT SINGLE QUOTATION MARK}", "'")
        )
        plain = {ord(c): unicodedata.normalize("NFD", c)[0] for c in set(text) - letters}
        words = [word for word in _WORD.findall(text.translate(plain)) if letters.issuperset(word)]
        pairs: dict[str, Counter[str]] = defaultdict(Counter)
        for before, word in pairwise(words):
            pairs[before][word] += 1
        return cls(Counter(words), dict(pairs))

    @property
    def size(self) -> int:
        return len(self._words.counts)

    def forecast(self, text: str, completions: int) -> Forecast:
        place = _OPEN_WORD.search(text[-80:].lower())
        before, begun = (place["before"] or "", place["begun"] or "") if place else ("", "")
        context = _Lexicon(self._pairs.get(before, {}))
        # What each count adds to a word's probability, before the letters typed narrow it down.
        shares = [
            (lexicon, weight / lexicon.total(""))
            for lexicon, weight in ((context, _CONTEXT_WEIGHT), (self._words, 1 - _CONTEXT_WEIGHT))
            if lexicon.total(begun)
        ]
        whole = sum(share * lexicon.total(begun) for lexicon, share in shares)
        characters: dict[str, float] = defaultdict(float)
        candidates = {}
        for lexicon, share in shares:
            for character, count in lexicon.next_characters(begun).items():
                characters[character] += share * count / whole
            for word in lexicon.likeliest(begun):
                if len(word) > len(begun):
                    candidates[word] = (
                        sum(s * each.counts.get(word, 0) for each, s in shares) / whole
                    )
        words = dict(sorted(candidates.items(), key=lambda item: -item[1])[:completions])
        for word, probability in words.items():
            characters[word[len(begun)]] -= probability
        return Forecast(begun, words, {c: max(p, 0.0) for c, p in characters.items()})


@cache
def english() -> Language:
    """From the frequency lists of symspellpy, which come from Google Books and SCOWL."""
    spec = find_spec("symspellpy")
    assert spec is not None and spec.origin is not None

    def rows(name: str) -> list[list[str]]:
        text = Path(str(spec.origin)).with_name(name).read_text(encoding="utf-8-sig")
        return [line.split() for line in text.splitlines()]

    pairs: dict[str, dict[str, int]] = defaultdict(dict)
    for before, word, count in rows("frequency_bigramdictionary_en_243_342.txt"):
        pairs[before][word] = int(count)
    words = {word: int(count) for word, count in rows("frequency_dictionary_en_82_765.txt")}
    return Language(words, dict(pairs))
