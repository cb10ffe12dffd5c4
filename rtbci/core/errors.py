"""Errors that a user can put right, and how their messages list things."""

from collections.abc import Iterable


class InputError(ValueError):
    """Bad input or usage. The message names the cause and the cure; commands exit with 2."""


def listing(items: Iterable[object], most: int = 12) -> str:
    """Join items for a message, cutting a long list short."""
    words = [str(item) for item in items]
    if len(words) > most:
        return f"{', '.join(words[:most])} and {len(words) - most} more"
    return ", ".join(words) or "none"
