"""Reading gettext's .po files. What is wrong in one is left out with a warning."""

import logging
import re
from collections.abc import Mapping
from pathlib import Path

logger = logging.getLogger(__name__)

Catalogue = Mapping[str, str]  # translations, by their English

_PLACEHOLDER = re.compile(r"\{[A-Za-z_]\w*(?::[^{}]*)?\}")
_LINE = re.compile(r'|#.*|(msg\w+(\[\d+\])?\s*)?"([^"\\]|\\.)*"')


def catalogue_files(locale: Path, language: str) -> list[Path]:
    return sorted((locale / language / "LC_MESSAGES").glob("*.po"))


def read_catalogue(text: str, path: Path) -> Catalogue:
    """`path` is where the text came from, for the warnings."""
    try:
        entries = _entries(text)
    except Exception as error:  # Babel raises many kinds
        logger.warning("%s is not used: %s. Correct it, as with Poedit.", path, error)
        return {}
    fitting = {english: each for english, each in entries.items() if _fits(each, english)}
    if wrong := [english for english in entries if english not in fitting]:
        logger.warning(
            "%s: the translation of %r%s is not used. Keep what stands in braces as it is in the "
            "English.",
            path,
            wrong[0],
            f" (and of {len(wrong) - 1} more)" * (len(wrong) > 1),
        )
    return fitting


def _entries(text: str) -> dict[str, str]:
    from babel.messages.pofile import read_po

    lines = [line.strip() for line in text.split("\n")]
    for number, line in enumerate(lines, 1):
        if not _LINE.fullmatch(line):  # Babel would silently drop its last letter
            raise ValueError(f"line {number} is neither a comment nor text in straight quotes")
    return {
        each.id: each.string
        for each in read_po(lines, abort_invalid=True)
        if isinstance(each.id, str) and isinstance(each.string, str)
        if each.id and each.string.strip() and not (each.fuzzy or each.context)
    }


def _fits(translation: str, english: str) -> bool:
    """With the very same placeholders, it can be filled in, and can reach nothing else."""

    def braces(text: str) -> tuple[set[str], list[str]]:
        return set(_PLACEHOLDER.findall(text)), re.findall("[{}]", _PLACEHOLDER.sub("", text))

    return braces(translation) == braces(english)
