"""What every task that types has in common: a text that may be copied, and the score of that."""

from abc import abstractmethod
from collections.abc import Sequence

from rtbci.reports.content import Table
from rtbci.tasks.base import Task
from rtbci.tasks.scores import CopyScore


class Typist(Task):
    is_typing = True

    def __init__(self) -> None:
        self._score = CopyScore()

    @property
    def figures(self) -> str:
        return self._score.summary(self._copied, self._is_done) if self._has_goal else ""

    @property
    def tables(self) -> Sequence[Table]:
        return self._score.tables(self._copied) if self._has_goal else ()

    @property
    @abstractmethod
    def _has_goal(self) -> bool: ...

    @property
    @abstractmethod
    def _is_done(self) -> bool:
        """Whether there is a text to copy, and it stands."""

    @property
    @abstractmethod
    def _copied(self) -> int:
        """The characters of that text that stand right."""
