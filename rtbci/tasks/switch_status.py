"""What a participant is told of the switch: that it fired, or why it cannot."""

from collections.abc import Sequence
from dataclasses import dataclass

from rtbci.core.decisions import Activation, Decision, Hold, Sensitivity
from rtbci.tasks.base import Overlay, Scene

_LIT_FOR, _NEWS_FOR = 0.6, 4.0  # seconds


@dataclass(frozen=True)
class SwitchStatus(Scene):
    is_lit: bool = False
    note: str = ""
    score: str = ""


class StatusLine:
    def __init__(self) -> None:
        self._lit_until = self._news_until = 0.0
        self._hold = self._news = ""
        self._shown: SwitchStatus | None = None

    def step(
        self, now: float, decisions: Sequence[Decision], score: str = "", is_shown: bool = True
    ) -> list[Decision]:
        """An overlay, if there is anything new to show."""
        for decision in decisions:
            if isinstance(decision, Activation):
                self._lit_until = decision.time + _LIT_FOR
            elif isinstance(decision, Hold):
                self._hold = str(decision)
            elif isinstance(decision, Sensitivity):
                self._news, self._news_until = str(decision), decision.time + _NEWS_FOR
        note = self._news if now < self._news_until else self._hold
        status = SwitchStatus(now < self._lit_until, note, score) if is_shown else SwitchStatus()
        if status == self._shown:
            return []
        self._shown = status
        return [Overlay(now, status)]
