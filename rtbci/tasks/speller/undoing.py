"""Which selections a person has taken back, so that nothing is learned from them."""

from typing import Protocol

from rtbci.decoders.p300.weighing import LearningWeigher


class Typing(Protocol):
    @property
    def is_within_region(self) -> bool: ...

    @property
    def symbols_typed(self) -> int: ...


class Teacher:
    def __init__(self, weigher: LearningWeigher, keyboard: Typing) -> None:
        self._weigher, self._keyboard = weigher, keyboard
        self._symbols: list[list[int]] = []  # the selections behind each that stands
        self._open: list[int] = []

    def follow(self, choice: str | None) -> None:
        """Called once the keyboard has acted on the present selection."""
        if choice is None:
            for number in self._open:
                self._weigher.undone(number, is_deleted=False)
            self._open = []
            return
        self._weigher.typed(choice)
        self._open.append(self._weigher.number)
        if self._keyboard.is_within_region:
            return
        if self._keyboard.symbols_typed > len(self._symbols):
            self._symbols.append(self._open)
        elif self._keyboard.symbols_typed < len(self._symbols):
            for number in self._symbols.pop():
                self._weigher.undone(number, is_deleted=True)
        self._open = []
