"""What a language's data files say: everyday talk, names, and words not to offer unasked."""

import re
from collections.abc import Callable, Container
from pathlib import Path

from rtbci.tasks.prediction.german import is_noun
from rtbci.tasks.prediction.text import lower

_DATA = Path(__file__).with_name("data")


def lines_of(name: str, code: str) -> list[str]:
    """There are none for a language that has no such file."""
    path = _DATA / f"{name}-{code}.txt"
    if not code.isalpha() or len(code) > 3 or not path.is_file():
        return []
    lines = path.read_text(encoding="utf-8").splitlines()
    return [line for line in lines if line and not line.startswith("#")]


def offensive(code: str) -> re.Pattern[str]:
    """It matches whole words. English obscenities are borrowed by every language."""
    words = " ".join(lines_of("offensive", code) + lines_of("offensive", "any")).split()
    return re.compile("|".join(word.replace("*", ".*") for word in words))


def usual_case(code: str, known: Container[str]) -> Callable[[str], str]:
    """The way to write a word that has not been seen in a sentence."""
    names = {lower(name): name for name in " ".join(lines_of("names", code)).split()}
    plain = set(" ".join(lines_of("plain", code)).split())

    def written(word: str) -> str:
        stem, apostrophe, ending = word.partition("'")
        if stem in names:
            return names[stem] + apostrophe + ending
        noun = code == "de" and word not in plain and is_noun(word, known, names)
        return word.capitalize() if noun else word

    return written
