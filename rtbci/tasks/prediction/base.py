"""The interface of a predictor."""

from abc import ABC, abstractmethod
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

END = "\n"  # among a forecast's characters: the line is finished


class Suggestion(NamedTuple):
    """Choosing it keeps `kept` characters of the line, and adds `text` and a space."""

    text: str
    kept: int
    probability: float


class Forecast(NamedTuple):
    """The probabilities, taken together, are those of the person's next key, and sum to 1 at most.

    `characters` are in lower case, and leave out what a suggestion would serve better. After a
    finished word and its space, a closing mark among them is one that takes the space's place.
    """

    words: tuple[Suggestion, ...]  # the likeliest first
    phrases: tuple[Suggestion, ...]  # of two words or more
    characters: Mapping[str, float]


class Predictor(ABC):
    @abstractmethod
    def forecast(self, line: str, words: int, phrases: int, passed: Collection[str]) -> Forecast:
        """At most so many suggestions. `passed` are those already offered within this word."""

    @abstractmethod
    def learn(self, sentence: str) -> None:
        """The person has said this."""

    def prepare(self, lines: Sequence[str]) -> None:  # noqa: B027
        """One of these is likely to be asked about in a few seconds. It must not wait."""

    def close(self) -> None:  # noqa: B027
        """Let go of whatever the predictor holds."""
