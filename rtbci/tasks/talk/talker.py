"""What a task does with a conversation, however its keys are chosen."""

from collections.abc import Sequence

from rtbci.core.decisions import Decision
from rtbci.core.events import Event
from rtbci.tasks.talk.conversation import Conversation
from rtbci.tasks.talk.copyist import Copyist
from rtbci.tasks.typist import Typist


class Talker(Typist):
    """Among a class's bases it stands before the task that chooses, whose step it adds to."""

    talk: Conversation
    _copyist: Copyist | None

    @property
    def summary(self) -> str:
        return self.talk.summary

    def step(
        self, now: float, events: Sequence[Event], decisions: Sequence[Decision]
    ) -> list[Decision]:
        first = list(self.talk.step(now, events))
        return first + super().step(now, events, decisions)  # type: ignore[safe-super]

    def close(self) -> None:
        self.talk.close()

    @property
    def _has_goal(self) -> bool:
        return self._copyist is not None

    @property
    def _is_done(self) -> bool:
        return self._copyist is not None and self._copyist.is_done

    @property
    def _copied(self) -> int:
        return self._copyist.characters if self._copyist else 0
