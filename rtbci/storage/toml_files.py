"""Our own TOML files: those that come with rtbci, and the lab's, which take precedence."""

import os
import tomllib
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ConfigDict

from rtbci.core.errors import InputError, listing
from rtbci.storage.home import home_folder

FORMAT_VERSION = 1

_PACKAGE = Path(__file__).parents[1]


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)


class TomlFile(Section):
    format_version: int = FORMAT_VERSION


Content = TypeVar("Content", bound=TomlFile)


def named_files(folder: str, home: str | os.PathLike[str] | None = None) -> dict[str, Path]:
    """The files of `devices` or `paradigms`, by name."""
    # A checkout has them beside the package, and a wheel within it.
    in_checkout = (_PACKAGE.parent / "pyproject.toml").exists() and _PACKAGE.parent
    places = (in_checkout or _PACKAGE / "bundled", home_folder(home))
    return {path.stem: path for place in places for path in sorted((place / folder).glob("*.toml"))}


def load_named(
    kind: type[Content], folder: str, name: str, home: str | os.PathLike[str] | None = None
) -> Content:
    """`name` is a file's name without `.toml`, or a path with it."""
    files = named_files(folder, home)
    path = Path(name) if name.lower().endswith(".toml") else files.get(name)
    if path is None or not path.is_file():
        raise InputError(
            f"There is no {name!r} among the {folder}: {listing(files, 30)}. Choose one of those, "
            f"or add a file to {home_folder(home) / folder}."
        )
    return load(kind, path)


def load(kind: type[Content], path: Path) -> Content:
    return kind.model_validate(tomllib.loads(path.read_text(encoding="utf-8")))
