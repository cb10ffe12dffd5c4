"""How the participant's display is set up. Kept in the home, as `screen.toml`."""

import os
from pathlib import Path
from typing import Any

import tomli_w
from pydantic import Field, ValidationError

from rtbci.core.errors import InputError
from rtbci.storage.atomic import replace_file
from rtbci.storage.home import home_folder
from rtbci.storage.toml_files import TomlFile, load


class ScreenSettings(TomlFile):
    display: int = Field(default=0, ge=0)  # counted from 1; 0 is the last
    offset: float = Field(default=0.0, ge=0, le=200)  # ms from the buffer swap to the light
    photodiode: bool = False
    windowed: bool = False  # a window beside the operator's, for trying things on one display


def screen_settings(home: str | os.PathLike[str] | None = None, **choices: Any) -> ScreenSettings:
    """The stored settings with the choices that are not None. A new `offset` is stored."""
    path = home_folder(home) / "screen.toml"
    stored = load(ScreenSettings, path) if path.exists() else ScreenSettings()
    given = {name: value for name, value in choices.items() if value is not None}
    try:
        settings = ScreenSettings(**stored.model_dump() | given)
    except ValidationError:
        raise InputError(
            "--display counts from 1, and --screen-offset is from 0 to 200 ms."
        ) from None
    if settings.offset != stored.offset:
        _save(stored.model_copy(update={"offset": settings.offset}), path)
    return settings


def _save(settings: ScreenSettings, path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    replace_file(path, tomli_w.dumps(settings.model_dump()).encode())
