"""The trigram model of spoken English that pocketsphinx carries."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from rtbci.tasks.prediction.vocabulary import COMMA, FIRST_WORD, STOP, Chances, Numbers

_LOG_UNIT = np.log(1.0001)  # of its scores
_ABSENT = -1e8  # a word that it lacks scores less than this


class SpokenEnglish:
    """It knows no punctuation, and is asked one word at a time, at about a microsecond each."""

    def __init__(self, words: Sequence[str]) -> None:
        import pocketsphinx

        # Not `get_model_path`, which an environment variable could point at another model.
        path = Path(pocketsphinx.__file__).parent / "model" / "en-us" / "en-us.lm.bin"
        self._model = pocketsphinx.NGramModel.readfile(str(path))
        self._words = ["</s>", "<none>", "<none>", *words[FIRST_WORD:]]
        self._alone = np.array([self._model.prob([word]) for word in self._words], float)
        self._known = self._alone > _ABSENT
        self.frequencies: Chances = np.exp(self._alone * _LOG_UNIT)

    def lifts(self, context: Sequence[int], asked: Numbers) -> tuple[Numbers, Chances]:
        """Those of the asked words that it knows, and how many times likelier they are here."""
        asked = asked[asked < len(self._words)]
        asked = asked[self._known[asked]]
        before = []
        for number in [number for number in context if number != COMMA][:-3:-1]:
            if number >= len(self._words) or not self._known[number]:
                break
            before.append("<s>" if number == STOP else self._words[number])
        score, words = self._model.prob, self._words
        scores = np.array([score([words[number], *before]) for number in asked.tolist()], float)
        return asked, np.exp((scores - self._alone[asked]) * _LOG_UNIT)
