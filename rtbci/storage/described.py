"""Fields that say what they are, so that a window can make their controls."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from pydantic import Field
from pydantic.fields import FieldInfo

REQUIRED: Any = ...


@dataclass(frozen=True)
class Look:
    """What a control needs beyond its field's type, title, description and limits."""

    unit: str = ""
    is_usual: bool = False  # whether it comes first
    is_long: bool = False  # whether a text needs several lines
    blank: str = ""  # what having no value means
    words: Mapping[str, str] = field(default_factory=dict)  # for each choice
    shape: tuple[int, int] = (12, 12)  # the most rows and columns of a table of symbols
    scope: tuple[str, ...] = ()  # the kinds of run that take it; empty for all


def described(
    default: Any, title: str, meaning: str, look: Look | None = None, **limits: Any
) -> Any:
    """Declare a field of a `Section`. `limits` are pydantic's, such as `ge` and `le`."""
    info = Field(default, title=title, description=meaning, **limits)
    info.metadata.append(look or Look())
    return info


def look_of(info: FieldInfo) -> Look:
    return next((each for each in info.metadata if isinstance(each, Look)), Look())


USUAL, SECONDS, USUAL_SECONDS = Look(is_usual=True), Look("s"), Look("s", is_usual=True)
