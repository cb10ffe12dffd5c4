"""Plain text as Markdown that a forge and the site show alike."""

import re
from collections.abc import Iterable, Sequence


def prose(text: str) -> str:
    """On one line, with nothing outside backticks that could be taken for markup."""
    parts = " ".join(text.split()).split("`")
    parts[::2] = [re.sub(r"[*<$]", r"\\\g<0>", part) for part in parts[::2]]
    return "`".join(parts)


def table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Empty if there are no rows."""
    lines = ["| " + " | ".join(cell.replace("|", r"\|") for cell in row) + " |" for row in rows]
    top = ["| " + " | ".join(heads) + " |", "|" + "---|" * len(heads)]
    return "\n".join([*top, *lines]) if lines else ""


def link(heading: str, words: str) -> str:
    """To a heading of the same page."""
    return f"[{words}](#{heading.lower().replace('`', '').replace(' ', '-')})"


def joined(blocks: Iterable[str]) -> str:
    return "\n\n".join(block.strip() for block in blocks if block) + "\n"
