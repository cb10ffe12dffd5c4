"""What the participant reads, and putting it in their language by gettext's catalogues."""

import re
from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

from rtbci.core.catalogues import Catalogue, catalogue_files, read_catalogue

ENGLISH = "en"
CATALOGUES = Path(__file__).parents[1] / "locale"

_in_use: dict[str, Catalogue] = {}


class Words(str):
    """Reads as English, and keeps the `template` and `values` that a translation needs.

    Only these are ever translated, so what a person has typed stays as it is. Without
    `values`, braces are plain text.
    """

    template: str
    values: Mapping[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        made = super().__new__(cls, template.format(**values) if values else template)
        made.template, made.values = template, values
        return made

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), dict(self.values)


def joined(parts: Iterable[str]) -> Words:
    """One after the other, each translated by itself."""
    values = {f"part{number}": part for number, part in enumerate(parts)}
    template = "".join(f"{{{name}}}" for name in values)
    return Words(template, **values)


def translated(text: str, language: str) -> str:
    """In English where the language has no translation."""
    if not isinstance(text, Words):
        return text
    template = catalogue(language).get(text.template, text.template)
    values = {name: translated(value, language) for name, value in text.values.items()}
    return template.format(**values) if values else template


def catalogue(language: str) -> Catalogue:
    return _in_use[language] if language in _in_use else bundled_catalogue(language)


def use_catalogue(language: str, translations: Catalogue) -> None:
    """In this process, in place of the bundled one. It must come from `read_catalogue`."""
    _in_use[language] = translations


@cache
def bundled_catalogue(language: str) -> Catalogue:
    translations: dict[str, str] = {}
    for path in catalogue_files(CATALOGUES, language):
        translations |= read_catalogue(path.read_text(encoding="utf-8"), path)
    return translations


def screen_languages(*others: Path) -> list[str]:
    """Those with a catalogue, bundled or in one of these other `locale` folders."""
    folders = (folder for place in (CATALOGUES, *others) for folder in place.glob("*"))
    codes = (each.name for each in folders if catalogue_files(each.parent, each.name))
    return sorted({ENGLISH, *(code for code in codes if re.fullmatch("[a-z]{2,3}", code))})
