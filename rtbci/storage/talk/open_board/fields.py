"""The format's values, read as leniently as other programs write them."""

import re
from typing import Any

from PIL import ImageColor

from rtbci.storage.talk.book import Credit
from rtbci.storage.talk.editing import plain

FORMAT = "open-board-0.1"
# Our own fields, which the format lets other programs pass over.
OWN_ACTION, OWN_TEXT = "ext_rtbci_action", "ext_rtbci_text"
OWN_NAME, OWN_HOME = "ext_rtbci_page", "ext_rtbci_is_home"

Fields = dict[str, Any]

_NUMBER = r"\s*(\d*\.?\d+)(%?)\s*"
_RGBA = re.compile(rf"rgba?\({_NUMBER}[, ]{_NUMBER}[, ]{_NUMBER}(?:[,/]{_NUMBER})?\)")
_LONGEST_CREDIT = 2000  # characters in one field


def text_of(value: object) -> str:
    """Numbers count, because many programs write them as identifiers and as labels."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    return str(value) if type(value) in (str, int, float) else ""


def fields_of(value: object) -> Fields:
    return value if isinstance(value, dict) else {}


def list_of(value: object) -> list[Any]:
    return value if isinstance(value, list) else []


def records_of(value: object) -> list[Fields]:
    """From a list, or from a table by identifier."""
    if isinstance(value, dict):
        return [{"id": name} | each for name, each in value.items() if isinstance(each, dict)]
    return [each for each in list_of(value) if isinstance(each, dict)]


def credit_of(record: Fields) -> Credit | None:
    given = record.get("license")
    named = {"type": given} if isinstance(given, str) else fields_of(given)
    values = {name.lower(): plain(text_of(v)[:_LONGEST_CREDIT]) for name, v in named.items()}
    return credit if (credit := Credit(**values)) != Credit() else None


def colour_of(value: object) -> str:
    """As #rrggbb, or empty. A translucent colour is taken as it looks on a white board."""
    text = text_of(value)[:60].strip().lower()
    if found := _RGBA.fullmatch(text):
        parts = zip(found.groups()[::2], found.groups()[1::2], (255, 255, 255, 1), strict=True)
        shares = [float(n) / (100 if percent else full) for n, percent, full in parts if n]
    else:
        try:
            shares = [part / 255 for part in ImageColor.getrgb(text)]
        except ValueError:
            return ""
    red, green, blue, opacity, *_ = (min(share, 1) for share in (*shares, 1))
    seen = (round(255 * (part * opacity + 1 - opacity)) for part in (red, green, blue))
    return f"#{bytes(seen).hex()}" if opacity else ""
