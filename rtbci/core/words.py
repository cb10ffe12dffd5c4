"""What the participant reads, and putting it in their language by gettext's catalogues."""

from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any, Self

ENGLISH = "en"
CATALOGUES = Path(__file__).parents[1] / "locale"


class Words(str):
    """Reads as English, and keeps the `template` and `values` that a translation needs.

    Only these are ever translated, so what a person has typed stays as it is.
    """

    template: str
    values: Mapping[str, Any]

    def __new__(cls, template: str, /, **values: Any) -> Self:
        made = super().__new__(cls, template.format(**values) if values else template)
        made.template, made.values = template, values
        return made

    def __getnewargs_ex__(self) -> tuple[tuple[str], dict[str, Any]]:
        return (self.template,), dict(self.values)


def translated(text: str, language: str) -> str:
    """In English where the language has no translation."""
    if not isinstance(text, Words):
        return text
    template = _catalogue(language).get(text.template) or text.template
    values = {name: translated(value, language) for name, value in text.values.items()}
    return template.format(**values) if values else template


def screen_languages() -> list[str]:
    return sorted({ENGLISH, *(folder.name for folder in CATALOGUES.glob("*") if folder.is_dir())})


@cache
def _catalogue(language: str) -> dict[str, str]:
    translations: dict[str, str] = {}
    for path in sorted((CATALOGUES / language / "LC_MESSAGES").glob("*.po")):
        from babel.messages.pofile import read_po

        with path.open("rb") as file:
            messages = (message for message in read_po(file) if not message.fuzzy)
            translations |= {str(message.id): str(message.string) for message in messages}
    return translations
