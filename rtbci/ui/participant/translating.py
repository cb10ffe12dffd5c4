"""A scene in the participant's language."""

from dataclasses import replace
from typing import Any, TypeVar

from rtbci.core.words import Words, catalogue, translated
from rtbci.tasks.base import Scene

AnyScene = TypeVar("AnyScene", bound=Scene)


def in_language(scene: AnyScene, language: str) -> AnyScene:
    if not catalogue(language):
        return scene
    return replace(scene, **{name: _put(value, language) for name, value in vars(scene).items()})


def _put(value: Any, language: str) -> Any:
    if isinstance(value, Words):
        return translated(value, language)
    if isinstance(value, tuple):
        parts = (_put(each, language) for each in value)
        return getattr(value, "_make", tuple)(parts)
    return value
