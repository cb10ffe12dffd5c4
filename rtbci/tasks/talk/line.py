"""The line that a person is writing, and what each kind of key makes of it."""

import re
import unicodedata
from typing import NamedTuple

CLOSING = ".,!?"  # these take the place of a space that was not typed, and bring one of their own
LONGEST_LINE = 2000  # characters

_SENTENCE_START = re.compile(r"(^|[.!?] )[¿¡]?$")


class Line(NamedTuple):
    """Once it `is_said` it stays up, until writing begins a new one or deleting reopens it."""

    text: str = ""
    is_said: bool = False
    has_typed_space: bool = False  # at its end

    @property
    def open_text(self) -> str:
        """What the next letter is added to."""
        return "" if self.is_said else self.text

    def with_letter(self, letter: str, is_shifted: bool = False) -> "Line":
        """The first of a sentence is a capital. `is_shifted` gives the other case."""
        text = self.open_text
        if letter == " ":
            return self._as(f"{text.rstrip()} ")._replace(has_typed_space=True) if text else self
        if len(letter) == 1 and letter in CLOSING:
            is_in_number = letter in ".," and text[-1:].isdigit()
            text = text if self.has_typed_space else text.rstrip()
            return self._as(text + letter + " " * (not is_in_number))
        if bool(_SENTENCE_START.search(text[-4:])) != is_shifted and len(letter.title()) == 1:
            letter = letter.title()
        return self._as(text + letter)

    def with_suggestion(self, words: str, kept: int) -> "Line":
        return self._as(f"{self.open_text[:kept]}{words} ")

    def with_words(self, words: str) -> "Line":
        text = f"{self.open_text.rstrip()} ".lstrip()
        if _SENTENCE_START.search(text[-4:]):
            words = words[:1].upper() + words[1:]
        return self._as(f"{text}{words.strip()} ")

    def less_letter(self) -> "Line":
        return Line(self.text[:-1])

    def less_word(self) -> "Line":
        text = self.text.rstrip()
        return Line(text[: text.rfind(" ") + 1])

    def _as(self, text: str) -> "Line":
        return Line(unicodedata.normalize("NFC", text)) if len(text) <= LONGEST_LINE else self
