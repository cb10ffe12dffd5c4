"""What a language's data files say: everyday talk, names, and words not to offer unasked."""

import re
from collections.abc import Callable, Container
from pathlib import Path

from rtbci.tasks.prediction.text import fold, lower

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

    def written(word: str) -> str:
        stem, apostrophe, ending = word.partition("'")
        if stem in names:
            return names[stem] + apostrophe + ending
        return word.capitalize() if code == "de" and _is_german_noun(word, known) else word

    return written


def _is_german_noun(word: str, known: Container[str]) -> bool:
    """wordfreq keeps no case, so a noun is whatever does not inflect as a verb or an adjective."""
    if re.search("(ung|heit|keit|schaft|tion|tät)(en)?$", word):
        return True
    if re.search("(lich|isch|ig|bar|los|weise|mals?|wärts|falls|seits)$", word):
        return False
    if re.match("(da|dar|wo|wor|hier|her|hin|irgend)(an|auf|aus|bei|durch|für|mit|nach|w)", word):
        return False
    stem = re.sub("(e[mnrs]?)$", "", word)
    if any(
        s + "em" in known
        or ({s + e in known for e in ("er", "es", "e")} == {True} and s + "ern" not in known)
        for s in (word, stem)
    ):
        return False
    root = re.sub("(e?te?n?|e?st|e?n|e)$", "", word)
    if root == word:
        return True
    if re.search("ge.{3,}(t|en)$|^(be|ver|er|ent|zer).{3,}(t|te|en)$|ier(t|te|en)$", word):
        return False
    verb = any(root + e in known for e in ("t", "et")) and any(
        root + e in known for e in ("en", "n")
    )
    return not (verb and len(fold(root)) > 2)
