"""Which words are written with capitals in the middle of a sentence."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence

from rtbci.tasks.prediction.text import lower, upper


class Casing:
    """`guess` gives the form of a word that has not been seen written."""

    def __init__(self, language: str, guess: Callable[[str], str]) -> None:
        self._language, self._guess = language, guess
        self._seen: Counter[str] = Counter()
        self._forms: dict[str, str] = {}

    def add(self, sentences: Iterable[Sequence[str]], own: bool) -> None:
        """A sentence's first word tells nothing, nor does a sentence all in capitals."""
        written = Counter(
            word
            for words in sentences
            if len(words) > 1 and not (words[0].isupper() and "".join(words).isupper())
            for word in words[1:]
        )
        for form in sorted(written, key=lambda form: form != lower(form)):
            word = lower(form)
            # A capital costs the person a key, so its absence is no sign that it is unwanted.
            if not own or form != word or self.of(word) == word:
                self._seen[form] += written[form]
            if self._seen[form] > self._seen[self._forms.get(word, "")]:
                self._forms[word] = form

    def of(self, word: str) -> str:
        if word not in self._forms and word.endswith("'s") and word[:-2] in self._forms:
            return self._forms[word[:-2]] + "'s"
        return self._forms.get(word) or self._guess(word)

    def capitalised(self, text: str) -> str:
        return upper(text[0], self._language) + text[1:]
