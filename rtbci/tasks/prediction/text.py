"""Cutting text into sentences and words, and comparing words however they were typed."""

import re
import unicodedata
from typing import NamedTuple

CLOSING = ".?!"

# Python does not count marks as letters: accents, Hebrew and Arabic points, Indic vowel signs.
_MARKS = "\u0300-\u036f\u05b0-\u05bd\u064b-\u065f\u0900-\u0963\u0981-\u0df3"
_LETTERS = rf"(?:[^\W_]|[{_MARKS}])"
_WORD = rf"(?:[^\W_]+|[{_MARKS}])++"
WORD = re.compile(rf"{_WORD}(?:'{_WORD})*")
TOKEN = re.compile(rf"{WORD.pattern}|,(?!\d)")
_BEGUN = re.compile(rf"'?{_LETTERS}+(?:'{_LETTERS}+)*")  # matched backwards
_BREAK = re.compile(r"(?<=[.?!])(?<!\b[DM]r\.)(?<!\bMrs\.)\s+|[\r\n]+")
_IGNORED = re.compile("['\u0300-\u036f]")
_APOSTROPHE = "\N{RIGHT SINGLE QUOTATION MARK}"
_REACH = 400  # characters at the line's end that are looked at


class Place(NamedTuple):
    """Where in its sentence a line ends."""

    before: tuple[str, ...]  # the sentence's finished words and commas, in lower case
    begun: str
    kept: int  # characters of the line ahead of the begun word

    @classmethod
    def of(cls, line: str) -> "Place":
        tail = line[-_REACH:].replace(_APOSTROPHE, "'")
        found = _BEGUN.match(tail[::-1])
        length = found.end() if found else 0
        ahead, begun = tail[: len(tail) - length], tail[len(tail) - length :]
        sentence = _BREAK.split(tidy(ahead) + " ")[-1]
        return cls(tuple(TOKEN.findall(lower(sentence))), tidy(begun), len(line) - length)


def tidy(text: str) -> str:
    return unicodedata.normalize("NFC", text.replace(_APOSTROPHE, "'"))


def lower(text: str) -> str:
    """Unlike `str.lower`, it keeps the number of characters."""
    return text.replace("\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}", "i").lower()


def upper(letter: str, language: str) -> str:
    if letter == "i" and language == "tr":
        return "\N{LATIN CAPITAL LETTER I WITH DOT ABOVE}"
    return letter.upper() if len(letter.upper()) == 1 else letter


def fold(text: str) -> str:
    """Without case, accents and apostrophes."""
    if text.isascii():
        return text.lower().replace("'", "")
    bare = _IGNORED.sub("", unicodedata.normalize("NFD", text.casefold()))
    return unicodedata.normalize("NFC", bare)


def sentences_of(text: str) -> list[str]:
    return [part.strip() for part in _BREAK.split(tidy(text)) if WORD.search(part)]
